/* Baselines whose objects have other names than this build gives them. */
#include "tests/support.h"

#include <string.h>

#define FOLDER "tests/programs/baselines"

/* Version 0.1.0 wrote NAME.json for each NAME.c. With -DADDED, each has one more race. */
static const char *const RELEASED[] = {"arena", "free_list", "header",       "library", "list",
                                       "locks", "overlay",   "static_arena", "union"};

static struct outcome check_released(const char *name, const char *flags)
{
    return shell("cd " FOLDER " && $LOCKFLOW check %s %s.c --baseline %s.json -- %s",
                 strcmp(name, "library") ? "" : "--library", name, name, flags);
}

START_TEST(a_released_baseline_still_matches)
{
    const struct outcome run = check_released(RELEASED[_i], "");
    ck_assert_msg(run.status == 0, "%s: %.2000s", RELEASED[_i], run.out);
    assert_contains(run.out, " in the baseline");
}
END_TEST

START_TEST(a_released_baseline_hides_no_added_race)
{
    const struct outcome run = check_released(RELEASED[_i], "-DADDED");
    ck_assert_int_eq(run.status, 1);
    assert_contains(run.out, "data race on");
}
END_TEST

/* Two threads race on the memory at `target`, on lines that do not name it. */
static void make_program(const char *target, const char *more)
{
    scratch_file("p.c", formatted("#include <pthread.h>\n#include <stdlib.h>\n"
                                  "struct pair { int left, right; } pair, *block, *second;\n"
                                  "int flag, other, cells[4]; char pool[64];\n"
                                  "struct { struct pair inner; } nest;\n"
                                  "void *worker(void *cell) {\n"
                                  "    *(int *)cell = 1;\n"
                                  "    return 0;\n}\n"
                                  "int main(int count) {\n"
                                  "    pthread_t t;\n"
                                  "    block = calloc(1, sizeof *block);\n"
                                  "    second = calloc(1, sizeof *second);\n"
                                  "    int *cell = %s;\n"
                                  "    pthread_create(&t, 0, worker, cell);\n"
                                  "    *cell = 2;\n"
                                  "    %s\n}\n",
                                  target, more));
}

/* Accepts those two lines under each of the names, which blanks part. */
static void accept_as(const char *names)
{
    const char *entries = "";
    for (const char *name = names; *name; name += strspn(name, " ")) {
        const int length = (int)strcspn(name, " ");
        const char *start = formatted(
            "{\"rule\":\"race\",\"object\":\"%.*s\",\"file\":\"p.c\",\"action\":\"write\"", length,
            name);
        entries = formatted("%s%s%s,\"function\":\"worker\",\"code\":\"*(int *)cell = 1;\"},"
                            "%s,\"function\":\"main\",\"code\":\"*cell = 2;\"}",
                            entries, *entries ? "," : "", start, start);
        name += length;
    }
    scratch_file("known", formatted("{\"lockflow_baseline\":1,\"entries\":[%s]}", entries));
}

static struct outcome races(void)
{
    return shell("cd $SCRATCH && $LOCKFLOW races p.c --baseline known");
}

static const struct {
    const char *accepted, *target;
    bool is_matched;
} RENAMINGS[] = {
    {"heap@allocate.left", "&block->left", true},
    {"heap@main[].left", "&block->left", true},
    {"heap@allocate", "&block->left", true},
    {"heap@main.right", "&block->left", true},
    {"pool", "&block->left", true},
    {"pool[]", "calloc(1, sizeof(int))", true},
    {"pool", "calloc(1, sizeof(int))", true},
    {"outside(void)", "&block->left", true},
    {"outside(structpair).left", "&block->left", true},
    {"nest", "&nest.inner.left", true},
    {"cells[]", "&cells[1]", true},
    /* One became several, with equal names too; several became one. */
    {"heap@allocate", "count ? &block->left : &block->right", true},
    {"heap@main.left", "count ? &block->left : &second->left", true},
    {"heap@main.left heap@main[].left outside(int)", "&block->left", true},
    /* Other memory on the same lines. */
    {"flag", "&other", false},
    {"flag", "count ? &flag : &other", false},
    {"flag", "calloc(1, sizeof(int))", false},
    {"pair.left", "&pair.right", false},
    {"pair.left", "&block->left", false},
    {"cells[0]", "&cells[1]", false},
    {"cells[0]", "count ? &cells[0] : &block->left", false},
    {"heap@main.left", "count ? &block->left : &block->right", false},
    {"heap@main.left", "&pair.left", false},
    {"outside(int)", "&flag", false},
};

START_TEST(a_name_matches_if_it_can_be_the_same_memory)
{
    make_program(RENAMINGS[_i].target, "");
    accept_as(RENAMINGS[_i].accepted);
    ck_assert_msg(races().status == !RENAMINGS[_i].is_matched, "%s for %s", RENAMINGS[_i].accepted,
                  RENAMINGS[_i].target);
}
END_TEST

START_TEST(a_renamed_finding_comes_back_with_a_new_line)
{
    accept_as("heap@allocate");
    make_program("&block->left", "*cell = 3;");
    ck_assert_int_eq(races().status, 1);
    make_program("&block->left", "*cell = 2;"); /* a copy of an accepted one */
    ck_assert_int_eq(races().status, 1);
}
END_TEST

START_TEST(entries_that_match_loosely_are_in_use)
{
    make_program("&block->left", "pthread_create(&t, 0, race, 0); other = 2;");
    shell("cd $SCRATCH && sed -i '/^int main/i void *race(void *p) { other = 1; }' p.c");
    accept_as("heap@allocate heap@main[].left");
    const struct outcome run = races();
    assert_contains(run.out, "1 race; 1 in the baseline");
    ck_assert_str_eq(run.err, "");
    accept_as("heap@allocate flag");
    assert_contains(races().err, "known has 2 lines that no finding matches");
}
END_TEST

START_TEST(the_locks_of_a_deadlock_may_be_renamed)
{
    static const struct {
        const char *locks;
        int status;
    } cases[] = {{"heap@allocate, heap@allocate", 0},
                 {"outside(void), heap@main[].guard", 0},
                 {"first_lock, second_lock", 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_int_eq(shell("cd " FOLDER " && sed 's/\"object\":\"[^\"]*\"/\"object\":\"%s\"/' "
                               "locks.json >$SCRATCH/known && "
                               "$LOCKFLOW deadlocks locks.c --baseline $SCRATCH/known",
                               cases[i].locks)
                             .status,
                         cases[i].status);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("baseline");
    TCase *tests = add_case(suite, "baseline");
    tcase_add_loop_test(tests, a_released_baseline_still_matches, 0, COUNT_OF(RELEASED));
    tcase_add_loop_test(tests, a_released_baseline_hides_no_added_race, 0, COUNT_OF(RELEASED));
    tcase_add_loop_test(tests, a_name_matches_if_it_can_be_the_same_memory, 0, COUNT_OF(RENAMINGS));
    tcase_add_test(tests, a_renamed_finding_comes_back_with_a_new_line);
    tcase_add_test(tests, entries_that_match_loosely_are_in_use);
    tcase_add_test(tests, the_locks_of_a_deadlock_may_be_renamed);
    return run_suite(suite);
}
