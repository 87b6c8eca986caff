/* Runs every command on code that is very deep or very long. Each works or meets a stated limit. */
#include "tests/support.h"

#include <stdio.h>

/* Line 3 has a write and line 4 a read that sees it. Main then runs `start`, which the rest
 * defines.
 */
static const char OPENING[] =
    "typedef unsigned long pthread_t; int x, y, guard; void start(void), reach_error(void);\n"
    "void *work(void *unused) { start(); return 0; } int pthread_create(pthread_t *, void *, void "
    "*(*)(void *), void *), pthread_mutex_lock(int *), pthread_mutex_unlock(int *);\n"
    "int main(void) { pthread_t handle; pthread_create(&handle, 0, work, 0); x = 1;\n"
    "    start(); if (x + y == 7) reach_error(); }\n";

/* Each `middle` is given its number, and the next. */
static const struct shape {
    const char *name, *first, *middle, *last;
    int count;
} SHAPES[] = {
    {"calls", "void f0(void) { pthread_mutex_lock(&guard); y = x; pthread_mutex_unlock(&guard); }",
     "void f%2$d(void) { f%1$d(); }\n", "void start(void) { f%d(); }", 10000},
    {"else-if", "void start(void) { int z = x; if (z < 0) y = 0;", "else if (z == %d) y = %d;\n",
     "x = %d; }", 10000},
    {"terms", "void start(void) { y = x", "+ x", "+ %d; }", 50000},
};

static const char *const COMMANDS[] = {"reaching",
                                       "live",
                                       "available",
                                       "busy",
                                       "check",
                                       "verify",
                                       "graph",
                                       "slice --at deep.c:4",
                                       "slice --forward --at deep.c:3",
                                       "explain --from deep.c:3 --at deep.c:4 --object x"};

START_TEST(every_command_ends_cleanly)
{
    const struct shape *shape = &SHAPES[_i];
    FILE *out = fopen(scratch_path("deep.c"), "w");
    ck_assert_ptr_nonnull(out);
    fprintf(out, "%s%s\n", OPENING, shape->first);
    for (int i = 0; i < shape->count; i++)
        fprintf(out, shape->middle, i, i + 1);
    fprintf(out, shape->last, shape->count);
    ck_assert_int_eq(fclose(out), 0);
    for (size_t i = 0; i < sizeof COMMANDS / sizeof *COMMANDS; i++) {
        const struct outcome run =
            shell("cd \"$SCRATCH\" && \"$LOCKFLOW\" %s deep.c >/dev/null", COMMANDS[i]);
        ck_assert_msg(run.status <= 1 || run.status == 3, "%s on %s ended with %d: %.2000s",
                      COMMANDS[i], shape->name, run.status, run.err);
    }
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("deep");
    for (int i = 0; i < (int)(sizeof SHAPES / sizeof *SHAPES); i++)
        tcase_add_loop_test(add_case(suite, SHAPES[i].name), every_command_ends_cleanly, i, i + 1);
    return run_suite(suite);
}
