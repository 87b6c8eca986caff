/* What a kept table offers runs at any time. The one that calls main is where the program starts. */
int main(void);
struct driver { const char *name; void (*probe)(int *); };
static int ticks, clock_rate, probes, moved, own, plain;
static volatile unsigned long table_register;

static void on_reset(void)
{
    clock_rate = 48; //: label rate
    main();
}
static void on_tick(void) { ticks++; } //: race ticks; label tick
static void on_moved(void) { moved++; } //: race moved
static void probe(int *out) { *out = probes++; } //: race
static void on_own(void) { own++; }
static void on_plain(void) { plain++; }

__attribute__((section(".vectors"), used)) static void (*const table[])(void) = {on_reset, on_tick};
__attribute__((section(".second"), used)) static void (*const second[])(void) = {on_moved};
static const struct driver driver = {"one", probe};
[[gnu::section("drivers"), gnu::used]] static const struct driver *const listed = &driver;
__attribute__((section(".commands"), used)) static void (*const commands[])(void) = {on_own};
__attribute__((used)) static void (*const in_no_section)(void) = on_plain;

int main(void) //: no race elsewhere
{
    table_register = (unsigned long)second;
    commands[0]();
    own = plain = 0;
    moved = 0;         //: race moved
    probes = 0;        //: race probes
    if (ticks)         //: race ticks; remote ticks: tick
        return 1;
    return clock_rate; //: sees clock_rate: rate
}
