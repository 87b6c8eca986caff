/* A section that the program walks is called from there, and from nowhere else. */
#include "prelude.h"

struct command { const char *name; void (*run)(void); int calls; };
typedef void (*hook)(void);
static int first, second, hooked, scripted;
static void run_first(void) { first = 1; } //: label first
static void run_second(void) { second = 1; } //: label second
static void run_hook(void) { hooked = 1; } //: label hook
static void run_scripted(void) { scripted = 1; } //: label scripted

#define IN(name) __attribute__((section(name), used))
IN("commands") static struct command one = {"one", run_first, 0};
IN("commands") static struct command two = {"two", run_second, 0};
IN("hooks") static const hook hooks[] = {NULL, run_hook};
IN(".steps.1") static const hook step = run_scripted;
extern struct command __start_commands[], __stop_commands[];
extern const hook __start_hooks, __stop_hooks, _steps_start[], _steps_end[];

int main(void) //: no race elsewhere
{
    for (struct command *at = __start_commands; at < __stop_commands; at++) {
        at->run();
        at->calls++; //: label counted
    }
    for (const hook *at = &__stop_hooks; at != &__start_hooks;)
        if (*--at)
            (*at)();
    for (long i = 0; i < _steps_end - _steps_start; i++)
        _steps_start[i]();
    use(first);     //: sees first: first, initial
    use(second);    //: sees second: second, initial
    use(hooked);    //: sees hooked: hook, initial
    use(scripted);  //: sees scripted: scripted, initial
    use(two.calls); //: sees two: counted, initial
}
