/* Statements, short circuits and cleanups. */
void see(long);

#define CLEANED __attribute__((cleanup(finish)))
#define LOOP(start, test, step) for (start; test; step)

static int said(int value) { see(value); return value; }
static void finish(int *value) { see(1000 + *value); }

static void loops(void)
{
    int i = 0;
    LOOP(, i < 2, ) see(i++);
    LOOP(i = 5, , ) if (said(i++) > 6) break;
    LOOP(, , i += 2) if (said(i) > 10) break; else continue;
    LOOP(int j = 0, j < 2, ) see(j++);
    LOOP(i = 0, , said(i++)) if (i == 2) break;
    for (; said(i) < 4; i++) see("for (;;)"[i] + ';');
    do { if (i & 1) continue; see(i); } while (--i);
    while (({ int k = i++; k < 3; })) for (;;) { see(i); break; }
}

static void choose(unsigned char c)
{
    switch (c) {
        int hidden;
    case 1: see(10); __attribute__((fallthrough));
    default: hidden = 3; see(hidden);
    case 3: case 4: see(30); break;
    case 200 ... 255: see(40);
        if (c == 201) { case 7: see(70); }
    }
    switch (c - 2) case -1: see(-1);
    switch (2) { case 1: see(1); case 2: see(2); default: see(3); }
}

static void copy(int count)
{
    int rounds = (count + 2) / 3;
    switch (count % 3) {
    case 0: do { see(0);
    case 2:      see(2);
    case 1:      see(1); } while (--rounds);
    }
}

static int cleanups(int way)
{
    CLEANED int a = 1;
again:
    for (CLEANED int i = 0; i < 2; i++) {
        CLEANED int b = 20, c = 30;
        if (way == 0) break;
        if (way == 1) continue;
        if (way == 2) goto out;
        if (way == 3) return a++;
        if (way-- == 5) goto again;
        see(({ CLEANED int d = 40; d++; }));
    }
    see(-1);
out:
    return a;
}

static void conditions(int a, int b)
{
    if (said(a) && !said(b)) see(100); else see(101);
    see(said(a) || said(b));
    see(!(said(a) && said(b)) + 2 * (a ? b ? 1 : 2 : 3));
    if ((said(a) || said(b)) == 0) see(102);
    if (__builtin_expect(!!(a && b), 0)) see(103);
    if (a ? said(b) : !said(b)) see(104);
    if ((char)(a * 256)) see(105);
    if ((_Bool)(a * 256)) see(106);
    if (said(a), b) see(107);
    see(said(a) ?: said(b) ?: 9);
    see((a && b) ?: 8);
    see((said(a) && 0) + (said(b) || 1) + (0 && said(5)));
    a ? (void)said(7) : (void)0;
    b || said(8);
    see(({ __label__ done; int r = 1; if (a) goto done; r = 2; done: r; }));
}

int main(void)
{
    loops();
    for (int i = 0; i < 8; i++) choose(i);
    choose(200), choose(201);
    copy(4), copy(5);
    for (int way = 0; way < 6; way++) see(cleanups(way));
    for (int i = 0; i < 4; i++) conditions(i & 1, i >> 1);
    return 0;
}
