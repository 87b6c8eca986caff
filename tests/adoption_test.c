/* Suppression comments, baselines and fingerprints: accepting old findings without hiding new ones.
 */
#include "tests/support.h"

#include <string.h>

/* Text to put into a program whose two threads race on `flag` and on a heap object. */
struct edits {
    const char *top, *declaration, *write, *read, *more;
};

static const char *or_nothing(const char *text)
{
    return text ? text : "";
}

static void make_program(struct edits edits)
{
    scratch_file("p.c", formatted("%s#include <pthread.h>\n#include <stdlib.h>\n"
                                  "pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;\n"
                                  "int flag, other; %s\n"
                                  "void *worker(void *cell) {\n"
                                  "    pthread_mutex_lock(&m);\n"
                                  "    flag = 1; %s\n"
                                  "    pthread_mutex_unlock(&m);\n"
                                  "    *(int *)cell = other = sizeof \"\xc3\xa9\";\n"
                                  "    return 0;\n}\n"
                                  "int main(void) {\n"
                                  "    pthread_t t;\n"
                                  "    int *cell = calloc(1, sizeof *cell), seen;\n"
                                  "    pthread_create(&t, 0, worker, cell);\n"
                                  "    seen = flag; %s\n"
                                  "    %s\n"
                                  "    return *cell + seen;\n}\n",
                                  or_nothing(edits.top), or_nothing(edits.declaration),
                                  or_nothing(edits.write), or_nothing(edits.read),
                                  or_nothing(edits.more)));
}

static struct outcome lockflow(const char *words)
{
    return shell("cd \"$SCRATCH\" && \"$LOCKFLOW\" %s", words);
}

#define IGNORE "// lockflow: ignore race"

static const struct {
    struct edits edits;
    int status;
} COMMENTS[] = {
    {{0}, 1},
    {{.read = IGNORE}, 0},
    {{.write = "/* lockflow: ignore */"}, 0},
    {{.declaration = "// a hint; lockflow: ignore uninit, race (it is harmless)"}, 0},
    {{.read = "// lockflow: ignore deadlock"}, 1},
    {{.read = "(void)\"" IGNORE "\";"}, 1},
    {{.more = IGNORE}, 1},
    /* A comment excuses its own line, and not the next unlocked read. */
    {{.read = IGNORE, .more = "seen += flag;"}, 1},
    {{.read = IGNORE, .more = "pthread_mutex_lock(&m); flag = 2; pthread_mutex_unlock(&m);"}, 0},
};

START_TEST(a_comment_suppresses_what_it_names)
{
    make_program(COMMENTS[_i].edits);
    const struct outcome run = lockflow("races --object flag p.c");
    ck_assert_int_eq(run.status, COMMENTS[_i].status);
    assert_contains(run.out, run.status ? "1 race." : "No races; 1 suppressed by comments.");
    assert_contains(lockflow("races --summary p.c").out,
                    formatted("\"results\":%d,", 1 + run.status));
}
END_TEST

static void make_baseline(void)
{
    make_program((struct edits){0});
    const struct outcome run = lockflow("races p.c --write-baseline known");
    ck_assert_int_eq(run.status, 0);
    assert_contains(run.out, "No races; 2 in the baseline.");
}

static const char *fingerprints(void)
{
    return lockflow("races p.c --format sarif | grep -o 'lockflow/v1[^}]*' | sort").out;
}

START_TEST(a_baseline_survives_moved_and_reformatted_lines)
{
    make_baseline();
    const char *before = fingerprints();
    ck_assert_uint_eq(strlen(before), 2 * strlen("lockflow/v1\":\"0123456789abcdef:1\"\n"));
    make_program((struct edits){.top = "\n\n\n", .read = "/* why */", .more = "\n\n"});
    shell("cd \"$SCRATCH\" && sed -i 's/ = /=/; s/^    /\\t/' p.c");
    ck_assert_int_eq(lockflow("races p.c").status, 1);
    ck_assert_int_eq(lockflow("races \"$SCRATCH/p.c\" --baseline known").status, 0);
    ck_assert_int_eq(lockflow("races p.c --baseline known --summary").status, 0);
    ck_assert_str_eq(fingerprints(), before);
}
END_TEST

START_TEST(a_baseline_hides_nothing_new)
{
    static const char *const additions[][2] = {
        {"seen += other;", "'other'"}, {"flag = 3;", "'flag'"}, {"seen = flag;", "'flag'"}};
    make_baseline();
    for (size_t i = 0; i < COUNT_OF(additions); i++) {
        make_program((struct edits){.more = additions[i][0]});
        const struct outcome run = lockflow("races p.c --baseline known");
        ck_assert_int_eq(run.status, 1);
        assert_contains(run.out, formatted("data race on %s", additions[i][1]));
        assert_lacks(run.out, "heap@");
        ck_assert_int_eq(strstr(run.err, "known has 2 lines that no finding") != NULL, i > 0);
    }
}
END_TEST

START_TEST(a_baseline_is_read_as_people_save_it)
{
    static const char *const savers[] = {"sed 's/$/\\r/'", "sed '1s/^/\\xef\\xbb\\xbf/'",
                                         "iconv -f utf-8 -t utf-16", "iconv -f utf-8 -t latin1",
                                         "/usr/bin/python3 -m json.tool --sort-keys"};
    make_baseline();
    for (size_t i = 0; i < COUNT_OF(savers); i++) {
        ck_assert_int_eq(
            shell("cd \"$SCRATCH\" && %s <known >saved && ! cmp known saved", savers[i]).status, 0);
        ck_assert_int_eq(lockflow("races p.c --baseline saved").status, 0);
    }
}
END_TEST

START_TEST(a_bad_baseline_is_refused)
{
    static const char *const texts[][2] = {
        {"", "known: the baseline is empty"},
        {"{\n\"lockflow_baseline\": 1,\n<<<<<<< HEAD\n", "known:3:1: the baseline is not JSON"},
        {"{\"schema\": 1}", "not a baseline"},
        {"{\"lockflow_baseline\": 2, \"entries\": []}", "has version 2"},
        {"{\"lockflow_baseline\": 1, \"entries\": [{\"rule\": 1}]}",
         "entry 1 has no string \"rule\""},
    };
    make_program((struct edits){0});
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        scratch_file("known", texts[i][0]);
        const struct outcome run = lockflow("races p.c --baseline known");
        ck_assert_int_eq(run.status, 2);
        assert_contains(run.err, texts[i][1]);
    }
}
END_TEST

START_TEST(every_kind_can_be_accepted)
{
    const char *program = "tests/programs/reports/everything.c";
    const char *command = _i ? "verify" : "check";
    ck_assert_int_eq(
        shell("\"$LOCKFLOW\" %s %s --write-baseline \"$SCRATCH/known\"", command, program).status,
        0);
    shell("{ echo; cat %s; } >\"$SCRATCH/everything.c\"", program);
    shell("sed 's|$| // lockflow: ignore|' %s >\"$SCRATCH/marked.c\"", program);
    const struct outcome run =
        lockflow(formatted("%s everything.c --baseline known --format json", command));
    ck_assert_int_eq(run.status, 0);
    assert_contains(run.out, _i ? "\"accepted\":true" : "\"baselined\":6");
    ck_assert_int_eq(lockflow(formatted("%s everything.c", command)).status, 1);
    ck_assert_int_eq(lockflow(formatted("%s marked.c", command)).status, 0);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("adoption");
    TCase *tests = add_case(suite, "adoption");
    tcase_add_loop_test(tests, a_comment_suppresses_what_it_names, 0, COUNT_OF(COMMENTS));
    tcase_add_test(tests, a_baseline_survives_moved_and_reformatted_lines);
    tcase_add_test(tests, a_baseline_hides_nothing_new);
    tcase_add_test(tests, a_baseline_is_read_as_people_save_it);
    tcase_add_test(tests, a_bad_baseline_is_refused);
    tcase_add_loop_test(tests, every_kind_can_be_accepted, 0, 2);
    return run_suite(suite);
}
