/* The libraries and problem modules as outsiders use them: the examples, the manual's code, C++. */
#include "tests/support.h"

#define SPOOLER "examples/spooler/main.c examples/spooler/queue.c"
#define STRICTLY "-Wall -Wextra -Wpedantic -Werror -Iinclude $TEST_CFLAGS"
#define LIBRARY "-L\"$BUILD\" -Wl,-rpath,\"$BUILD\" -llockflow -pthread"

/* Gives the path of what it made. */
static const char *build(const char *compiler, const char *source, const char *flags)
{
    const char *made = scratch_path("made");
    const struct outcome run = shell("%s " STRICTLY " %s %s -o %s", compiler, source, flags, made);
    ck_assert_msg(run.status == 0, "%.3000s", run.err);
    return made;
}

static struct outcome run_module(const char *source, const char *words)
{
    return shell("\"$LOCKFLOW\" run --problem %s %s", build("cc", source, "-shared -fPIC"), words);
}

/* The first block of C in a page of the manual, as a file. */
static const char *code_in(const char *page)
{
    return scratch_file("manual.c",
                        shell("sed -n '/^```c$/,/^```$/{/^```$/q;/^```/!p}' %s", page).out);
}

START_TEST(the_demo_finds_the_three_faults)
{
    const struct outcome run = shell("scripts/demo \"$LOCKFLOW\"");
    ck_assert_int_eq(run.status, 0);
    assert_contains(run.out, "from another thread: written by clerk");
    assert_lacks(run.out, "tray = OPEN");
    assert_contains(run.out, "> read tray");
    assert_contains(run.out, "1 race, 1 deadlock, 1 atomicity violation, no uninitialised reads.");
}
END_TEST

START_TEST(the_slicer_follows_other_threads)
{
    const char *slicer = build("cc -std=c11", "examples/slicer.c", LIBRARY);
    const struct outcome run = shell("%s main.c 32 " SPOOLER, slicer);
    ck_assert_int_eq(run.status, 0);
    assert_contains(run.out, "main.c:46\tcross-thread");
    assert_lacks(run.out, "tray = OPEN");
    assert_lacks(run.out, "sheets += 500");
    ck_assert_int_eq(shell("%s main.c 2 " SPOOLER, slicer).status, 2);
}
END_TEST

START_TEST(information_flows_across_threads)
{
    const char *leaks = build("cc -std=c11", "examples/leaks.c", LIBRARY);
    const struct outcome run = shell("%s price printf " SPOOLER, leaks);
    ck_assert_int_eq(run.status, 1);
    assert_contains(run.out, "main.c:68: price can reach printf\n    cross-thread in billed");
    assert_lacks(run.out, "main.c:62: price");
    ck_assert_int_eq(shell("%s price queue_put " SPOOLER, leaks).status, 0);
}
END_TEST

START_TEST(a_module_gets_the_concurrent_solution)
{
    const char *words = "--at main.c:32 --object tray " SPOOLER;
    assert_contains(run_module("examples/changed.c", words).out, "^ changed: tray\n");
    assert_contains(run_module("examples/changed.c", formatted("--sequential %s", words)).out,
                    "^ changed: nothing\n");
    assert_contains(run_module("examples/changed.c", formatted("--format json %s", words)).out,
                    "\"facts\":[\"tray\"]");
}
END_TEST

START_TEST(a_wrong_module_is_refused)
{
    static const char *const edits[][2] = {
        {"s/= LF_PROBLEM_VERSION/= 99/", "a problem of version 99"},
        {"s/lf_module/lf_modul/", "defines no problem"},
        {"s/lf_gen(/lf_future(/; /^#include/a void lf_future(lf_effect *, lf_fact);", "lf_future"},
        {"s/[.]transfer = transfer/.transfer = 0 ? transfer : 0/", "transfer"},
        {"s/= LF_FACT_PER_OBJECT/= 77/", "problem"},
    };
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        const char *source = shell("sed '%s' examples/changed.c", edits[i][0]).out;
        const struct outcome run = run_module(scratch_file("wrong.c", source), SPOOLER);
        assert_contains(run.err, edits[i][1]);
        ck_assert_int_eq(run.status, 2);
    }
}
END_TEST

START_TEST(the_code_in_the_manual_works)
{
    const char *client = build("cc -std=c11", code_in("docs/library.md"), LIBRARY);
    ck_assert_str_eq(shell("%s tests/programs/reports/everything.c", client).out,
                     "line 38 reads hits from line 11\nline 41 reads total from line 19\n"
                     "line 54 reads total from line 19\n");
    const char *module = code_in("docs/writing-an-analysis.md");
    assert_contains(run_module(module, "--at main.c:32 " SPOOLER).out, "^ written: price\n");
}
END_TEST

START_TEST(two_analyses_run_at_once_from_cpp)
{
    const struct outcome run =
        shell("%s", build("c++ -std=c++11", "tests/programs/client.cpp", LIBRARY));
    ck_assert_str_eq(run.err, "");
    ck_assert_str_eq(run.out, "201 301\n202 302\n203 303\n");
}
END_TEST

START_TEST(the_libraries_export_the_header_and_no_more)
{
    static const char *const listings[] = {"-D \"$BUILD/liblockflow.so\"",
                                           "-g \"$BUILD/liblockflow.a\""};
    scratch_file("declared", shell("cc -E -P include/lockflow.h | tr '\\n' ' ' | "
                                   "grep -oE 'lf_[a-z_]+\\(|extern const lf_problem [^;]*' | "
                                   "grep -oE 'lf_[a-z_]+' | grep -vx lf_problem | sort -u")
                                 .out);
    for (size_t i = 0; i < COUNT_OF(listings); i++)
        ck_assert_str_eq(shell("nm --defined-only -j %s | grep '^[A-Za-z]' | grep -v : | sort | "
                               "diff \"$SCRATCH/declared\" -",
                               listings[i])
                             .out,
                         "");
    assert_contains(file_text(scratch_path("declared")), "lf_load\n");
    ck_assert_str_eq(shell("nm -D --defined-only -j \"$LOCKFLOW\" | grep ^lf_ | sort | "
                           "diff \"$SCRATCH/declared\" -")
                         .out,
                     "");
}
END_TEST

TEST_MAIN("examples", the_demo_finds_the_three_faults, the_slicer_follows_other_threads,
          information_flows_across_threads, a_module_gets_the_concurrent_solution,
          a_wrong_module_is_refused, the_code_in_the_manual_works,
          two_analyses_run_at_once_from_cpp, the_libraries_export_the_header_and_no_more)
