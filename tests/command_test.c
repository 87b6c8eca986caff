/* The command's manners: mistakes, limits, failures to write, terminals, help and completion. */
#include "tests/support.h"

#include <string.h>

#define IN_SCRATCH "cd \"$SCRATCH\" && "

static void make_program(void)
{
    scratch_file("value.h", "int value;\n");
    scratch_file("macro.h", "#define ONE 1\n");
    scratch_file("body.inc", "int twice(void) { return 2 * value; }\n");
    scratch_file("a.c", "#include \"value.h\"\n#include \"macro.h\"\n#include \"body.inc\"\n"
                        "int main(void)\n{\n    int other = 2;\n    value = ONE;\n\n"
                        "    return twice() + other;\n}\n");
}

static struct outcome lockflow(const char *words)
{
    return shell(IN_SCRATCH "\"$LOCKFLOW\" %s", words);
}

static const char *const MISTAKES[][2] = {
    {"", "no command is given"},
    {"racse a.c", "did you mean 'races'?"},
    {"deadlock a.c", "did you mean 'deadlocks'?"},
    {"a.c", "a command comes first"},
    {"zzz a.c", "'lockflow --help' lists the commands"},
    {"races --fromat=json a.c", "unknown option '--fromat'; did you mean '--format'?"},
    {"races -Iinclude a.c", "go last, after '--'"},
    {"races -pthread a.c", "go last, after '--'"},
    {"races", "no input is given"},
    {"races a.c --format xml", "--format takes text|json|sarif|html|dot, not 'xml'"},
    {"races a.c --format dot", "only 'lockflow graph'"},
    {"races a.c -o", "-o needs a value"},
    {"races a.c --object --shared", "--object needs a value"},
    {"races a.c --shared=no", "--shared takes no value"},
    {"races a.c --object a --object b", "given twice"},
    {"races a.c -j0", "from 1 to 1024"},
    {"races a.c --timeout -1", "a time such as"},
    {"races a.c --max-memory 2X", "a size such as"},
    {"reaching a.c --at 7", "--at takes FILE:LINE[:COLUMN]"},
    {"reaching a.c --at b.c:7", "no code from a file named 'b.c'"},
    {"reaching a.c --object valeu", "--object valeu"},
    {"slice a.c", "needs a criterion"},
    {"slice a.c --at a.c:8", "no thread runs code there"},
    {"slice a.c --at a.c:7 --object other", "does not touch 'other'"},
    {"explain a.c --at a.c:9", "--from"},
    {"explain a.c --from a.c:7 --at a.c:7", "no thread reads anything there"},
    {"explain a.c --from a.c:7 --at a.c:9", "no object in common"},
    {"graph a.c --function nobody", "no thread runs a function"},
    {"run a.c", "needs --problem"},
    {"run a.c --problem a.c", "cannot load the problem"},
    {"reaching missing.c", "missing.c"},
    {"reaching .", "folder"},
    {"reaching a.c -- -Dother=+", "a.c:6"},
    {"reaching a.c -- -Dmain=start", "--library"},
    {"reaching -p nowhere", "nowhere"},
    {"reaching a.c -o nowhere/out", "cannot write nowhere/out"},
    {"reaching a.c -o .", "names a folder"},
    {"reaching a.c -o /dev/full", "No space left"},
    {"reaching a.c >/dev/full", "No space left"},
    {"--help >/dev/full", "No space left"},
    {"races a.c --baseline none.json", "none.json"},
    {"races a.c --baseline x --write-baseline x", "leave out --baseline"},
    {"races a.c -o x --write-baseline x", "both name x"},
};

START_TEST(a_mistake_gets_one_message_and_status_2)
{
    make_program();
    const struct outcome run = lockflow(MISTAKES[_i][0]);
    assert_contains(run.err, MISTAKES[_i][1]);
    ck_assert_int_eq(run.status, 2);
    ck_assert_str_eq(run.out, "");
    ck_assert_ptr_eq(strstr(run.err, "lockflow: error: "), run.err);
    assert_lacks(run.err + 1, "lockflow: error: ");
}
END_TEST

START_TEST(the_status_says_whether_there_are_findings)
{
    make_program();
    scratch_file("bad.c", "int main(void) { int x, y = 1; y = 2; return x + y; }\n");
    ck_assert_int_eq(lockflow("check a.c").status, 0);
    ck_assert_int_eq(lockflow("check bad.c").status, 1);
    ck_assert_int_eq(lockflow("check --summary bad.c").status, 1);
    ck_assert_int_eq(lockflow("live bad.c").status, 0);
    const struct outcome run = lockflow("check --forward a.c");
    ck_assert_int_eq(run.status, 0);
    assert_contains(run.err, "--forward means nothing to check");
}
END_TEST

START_TEST(no_input_is_overwritten)
{
    static const char *const targets[] = {"-o a.c",
                                          "-o link",
                                          "-o hard",
                                          "-o value.h",
                                          "-o macro.h",
                                          "-o body.inc",
                                          "--write-baseline a.c",
                                          "--baseline known -o known"};
    make_program();
    ck_assert_int_eq(
        lockflow("check a.c --write-baseline known && ln -s a.c link && ln a.c hard").status, 0);
    const char *before = shell(IN_SCRATCH "cksum *").out;
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        const struct outcome run = lockflow(formatted("check a.c %s", targets[i]));
        assert_contains(run.err, "would overwrite");
        ck_assert_int_eq(run.status, 2);
    }
    ck_assert_str_eq(shell(IN_SCRATCH "cksum *").out, before);
}
END_TEST

START_TEST(a_file_is_written_whole_or_not_at_all)
{
    make_program();
    const char *path = scratch_file("report", "old");
    const char *before = shell(IN_SCRATCH "chmod 640 report && ln -s report link && ls -A").out;
    const struct outcome cut =
        shell(IN_SCRATCH "ulimit -f 2 && \"$LOCKFLOW\" live --format html -o report a.c");
    ck_assert_int_eq(cut.status, 2);
    assert_contains(cut.err, "cannot write report");
    ck_assert_int_eq(lockflow("live -o report a.c -- -Dother=+").status, 2);
    ck_assert_str_eq(file_text(path), "old");

    ck_assert_str_eq(lockflow("live -o link a.c").out, "");
    ck_assert_str_eq(file_text(path), lockflow("live a.c").out);
    ck_assert_str_eq(shell(IN_SCRATCH "stat -c %%a report").out, "640\n");
    ck_assert_str_eq(shell(IN_SCRATCH "ls -A").out, before);
}
END_TEST

START_TEST(a_closed_pipe_ends_quietly)
{
    const char *text = "int x;\nint main(void) {\n";
    for (int i = 0; i < 10; i++) /* far more output than a pipe holds */
        text = formatted("%s%s", text, formatted("%s", i ? strchr(text, '{') + 1 : "x++; x++;\n"));
    scratch_file("long.c", formatted("%s}\n", text));
    const struct outcome run =
        shell(IN_SCRATCH "{ \"$LOCKFLOW\" reaching long.c; echo $? >status; } | head -n 1");
    assert_contains(run.out, "long.c:");
    ck_assert_str_eq(run.err, "");
    ck_assert_str_eq(file_text(scratch_path("status")), "0\n");
}
END_TEST

/* The parser waits for ever on this program, in libclang, where the library cannot poll. */
static void make_endless_program(void)
{
    scratch_file("wait.c", "#include \"pipe\"\nint main(void) {}\n");
    ck_assert_int_eq(shell(IN_SCRATCH "mkfifo pipe").status, 0);
}

START_TEST(limits_end_with_status_3)
{
    make_endless_program();
    const struct outcome slow = lockflow("check wait.c --timeout 0.3 -o report");
    ck_assert_int_eq(slow.status, 3);
    ck_assert_str_eq(slow.err,
                     "lockflow: error: the time limit of 0.3 s was reached; raise --timeout\n");
    const struct outcome large = lockflow("check wait.c --max-memory 2M -o report");
    ck_assert_int_eq(large.status, 3);
    assert_contains(large.err, "the memory limit of 2 MiB was reached");
    ck_assert_str_eq(shell(IN_SCRATCH "ls -A").out, "pipe\nwait.c\n");
    make_program();
    ck_assert_int_eq(lockflow("check a.c --timeout 5m --max-memory 16G").status, 0);
}
END_TEST

START_TEST(an_interrupt_leaves_nothing_behind)
{
    make_endless_program();
    const struct outcome run = shell(
        IN_SCRATCH "timeout --preserve-status -s INT -k 20 1 \"$LOCKFLOW\" check wait.c -o report");
    ck_assert_int_eq(run.status, 130);
    ck_assert_str_eq(run.err, "");
    ck_assert_str_eq(shell(IN_SCRATCH "ls -A").out, "pipe\nwait.c\n");
}
END_TEST

static const char *on_terminal(const char *environment, const char *words)
{
    return shell(IN_SCRATCH "TERM=xterm NO_COLOR= %s script -qec '\"$LOCKFLOW\" %s' /dev/null",
                 environment, words)
        .out;
}

START_TEST(colour_is_only_for_terminals)
{
    static const char bold[] = "\033[1m";
    make_program();
    assert_contains(on_terminal("", "reaching a.c"), bold);
    assert_lacks(on_terminal("NO_COLOR=1", "reaching a.c"), bold);
    assert_lacks(on_terminal("TERM=dumb", "reaching a.c"), "\033");
    assert_lacks(on_terminal("", "reaching --format json a.c"), bold);
    on_terminal("", "reaching a.c -o report");
    assert_lacks(file_text(scratch_path("report")), "\033");
}
END_TEST

START_TEST(progress_is_only_for_terminals)
{
    make_program();
    scratch_file("slow.c",
                 "#include <unistd.h>\n"
                 "__attribute__((constructor)) static void dawdle(void) { usleep(600000); }\n");
    ck_assert_int_eq(shell("cc -shared -fPIC -Iinclude examples/changed.c \"$SCRATCH/slow.c\" "
                           "-o \"$SCRATCH/slow.so\"")
                         .status,
                     0);
    const char *screen = on_terminal("", "run --problem slow.so a.c -o report");
    assert_contains(screen, "\r\033[Klockflow: ");
    ck_assert_str_eq(strrchr(screen, '\r'), "\r\033[K");
    ck_assert_str_eq(lockflow("run --problem slow.so a.c").err, "");
}
END_TEST

static const char *completions(const char *words)
{
    return shell("bash -c '. packaging/lockflow.bash; COMP_WORDS=(\"$LOCKFLOW\" %s); "
                 "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _lockflow; echo \"${COMPREPLY[*]}\"'",
                 words)
        .out;
}

START_TEST(the_shell_completes_commands_options_and_choices)
{
    ck_assert_str_eq(completions("r"), "reaching races run\n");
    ck_assert_str_eq(completions("slice --for"), "--forward --format\n");
    ck_assert_str_eq(completions("races --for"), "--format\n");
    ck_assert_str_eq(completions("races --format s"), "sarif\n");
    ck_assert_str_eq(completions("races a.c -- -"), "\n");
}
END_TEST

START_TEST(the_manuals_name_every_command_and_option)
{
    const struct outcome page =
        shell("groff -man -ww -Tascii -P-cbou -rHY=0 packaging/lockflow.1.in");
    const char *manual = file_text("docs/commands.md");
    const char *words = formatted("%s%s", completions("\"\""), completions("--help -"));
    ck_assert_str_eq(page.err, "");
    assert_contains(words, "--write-baseline");
    for (size_t length; *words; words += length + 1) {
        length = strcspn(words, " \n");
        assert_contains(page.out, formatted(" %.*s", (int)length, words));
        assert_contains(manual, formatted("`%.*s", (int)length, words));
    }
    ck_assert_str_eq(lockflow("--version").out, "lockflow " LF_VERSION "\n");
    assert_contains(lockflow("--help").out, "Examples:\n  lockflow ");
    ck_assert_str_eq(lockflow("help slice").out, lockflow("slice -h").out);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("command");
    TCase *tests = add_case(suite, "manners");
    tcase_add_loop_test(add_case(suite, "mistakes"), a_mistake_gets_one_message_and_status_2, 0,
                        COUNT_OF(MISTAKES));
    tcase_add_test(tests, the_status_says_whether_there_are_findings);
    tcase_add_test(tests, no_input_is_overwritten);
    tcase_add_test(tests, a_file_is_written_whole_or_not_at_all);
    tcase_add_test(tests, a_closed_pipe_ends_quietly);
    tcase_add_test(tests, limits_end_with_status_3);
    tcase_add_test(tests, an_interrupt_leaves_nothing_behind);
    tcase_add_test(tests, colour_is_only_for_terminals);
    tcase_add_test(tests, progress_is_only_for_terminals);
    tcase_add_test(tests, the_shell_completes_commands_options_and_choices);
    tcase_add_test(tests, the_manuals_name_every_command_and_option);
    return run_suite(suite);
}
