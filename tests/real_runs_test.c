/* Tests scripts/observe, which judges `reaching` by real runs of a given program. */
#include "tests/support.h"

#define OBSERVE "python3 -B scripts/observe --lockflow \"$LOCKFLOW\" "
#define FOLDER "tests/programs/real_runs/"

static void assert_none_lacking(struct outcome run)
{
    ck_assert_msg(run.status == 0, "%.2000s%.2000s", run.out, run.err);
    assert_contains(run.out, "; 0 lacking");
}

START_TEST(the_example_lacks_no_pair)
{
    assert_none_lacking(shell(OBSERVE "examples/spooler/*.c"));
}
END_TEST

START_TEST(a_lacking_pair_is_listed)
{
    assert_none_lacking(shell(OBSERVE FOLDER "handover.c"));
    const struct outcome run = shell(OBSERVE "--options=--sequential " FOLDER "handover.c");
    ck_assert_int_eq(run.status, 1);
    assert_contains(run.out, FOLDER "handover.c:21: saw the write at " FOLDER
                                    "handover.c:10, by another thread\n");
    assert_contains(run.out, "; 2 lacking");
}
END_TEST

START_TEST(what_only_looks_like_a_pair_is_left_out)
{
    assert_none_lacking(shell(OBSERVE FOLDER "lookalikes.c"));
}
END_TEST

START_TEST(a_database_gives_files_and_flags)
{
    scratch_file("main.c", "int x;\nint main(int count, char **words) {\n"
                           "if (count == WANTED)\nx = 1;\nreturn !x; }\n");
    scratch_file("compile_commands.json",
                 formatted("[{\"directory\": \"%s\", \"file\": \"main.c\", \"command\": "
                           "\"cc -O2 -DWANTED=2 -c main.c -o main.o\"}]",
                           scratch_path("")));
    const struct outcome run = shell(OBSERVE "-p \"$SCRATCH\" --run '\"$PROGRAM\" word'");
    assert_none_lacking(run);
    assert_contains(run.out, "1 pairs seen");
}
END_TEST

START_TEST(a_run_that_fails_or_sees_nothing_is_no_pass)
{
    struct outcome run = shell(OBSERVE "--run '\"$PROGRAM\" && exit 3' " FOLDER "handover.c");
    ck_assert_int_eq(run.status, 2);
    assert_contains(run.err, "exit status 3");
    run = shell(OBSERVE "--run true " FOLDER "handover.c");
    ck_assert_int_eq(run.status, 2);
    assert_contains(run.err, "no read saw a write");
}
END_TEST

TEST_MAIN("real_runs", the_example_lacks_no_pair, a_lacking_pair_is_listed,
          what_only_looks_like_a_pair_is_left_out, a_database_gives_files_and_flags,
          a_run_that_fails_or_sees_nothing_is_no_pass)
