/* Compile databases as build tools write them. */
#include "tests/flow_support.h"
#include "tests/support.h"

#include <string.h>
#include <unistd.h>

static void make_folders(void)
{
    ck_assert_int_eq(shell("cd \"$SCRATCH\" && mkdir -p build one two 'my headers'").status, 0);
}

/* `entries` has ' for each double quote. Directories are relative to build/. */
static struct frontend_request database(const char *entries)
{
    char *text = (char *)formatted("\xef\xbb\xbf[%s]", entries);
    for (char *at = text; (at = strchr(at, '\''));)
        *at = '"';
    scratch_file("build/compile_commands.json", text);
    return (struct frontend_request){.database = scratch_path("build"), .jobs = 2};
}

static const char *plain_entry(const char *file)
{
    return formatted("{'directory': '..', 'file': '%s', 'arguments': ['cc', '%s']}", file, file);
}

START_TEST(commands_give_their_flags_and_write_nothing)
{
    make_folders();
    scratch_file("my headers/h.h", "#define FROM_HEADER 1\n");
    scratch_file("build/flags.rsp", "-DFROM_FILE=20 @more.rsp");
    scratch_file("build/more.rsp", "'-DNESTED=(100 + 200)'\r\n");
    scratch_file("one/a.c", "#include <h.h>\n"
                            "int x = FROM_HEADER + FROM_FILE + NESTED + PASSED; char *s = TEXT;");
    const struct frontend_request request = database(formatted(
        "{'directory': '%s', 'file': '../one/a.c', 'output': 'a.o', 'unknown': 1, 'command': "
        "'ccache /usr/bin/gcc-12 -I ../my\\\\ headers @flags.rsp -DTEXT=\\\\\\'hi\\\\\\' -Werror "
        "-Wp,-DPASSED=4000,-MD,b.d -fconserve-stack -mindirect-branch=thunk -save-temps "
        "-MD -MT a.o -MF a.d -o a.o -c ../one/a.c'}",
        scratch_path("build")));
    const char *before = shell("find \"$SCRATCH/build\" \"$SCRATCH/one\"").out;
    ck_assert_str_eq(actions_text(flow_of_request(request), ""),
                     "store &x, 4321; store &s, &\"hi\"[]; ");
    ck_assert_str_eq(shell("find \"$SCRATCH/build\" \"$SCRATCH/one\"").out, before);
}
END_TEST

START_TEST(entries_are_sorted_out)
{
    make_folders();
    scratch_file("one/x.c", "static int own = N;");
    scratch_file("two/x.c", "static int own = N;");
    struct frontend_request request =
        database("{'directory': '../one', 'file': 'x.c', 'arguments': ['cc', '-DN=1', 'x.c']},"
                 "{'directory': '../two', 'file': 'x.c', 'arguments': ['cc', '-DN=2', 'x.c']},"
                 "{'directory': '..', 'file': 'one/x.c', 'arguments': ['cc', '-DN=3']},"
                 "{'directory': '..', 'file': 'y.cpp', 'command': 'c++ y.cpp'},"
                 "{'directory': '..', 'file': 'odd.c', 'command': 'cc -x c++ odd.c'},"
                 "{'directory': '..', 'file': 'z.S', 'command': 'cc z.S'}");
    ck_assert_int_eq(chdir(scratch_path("")), 0);
    const struct flow *flow = flow_of_request(request);
    assert_contains(flow_text(flow), "store &own, 1 @ one/x.c:1:12");
    assert_contains(flow_text(flow), "store &own, 2 @ two/x.c:1:12");
    assert_contains(notes_text(flow), "not C: y.cpp, odd.c, z.S");
    assert_contains(notes_text(flow), "first flags");

    request.sources = &(struct source){.name = "two/../two/x.c"};
    request.source_count = 1;
    ck_assert_str_eq(actions_text(flow_of_request(request), ""), "store &own, 2; ");
    request.sources = &(struct source){.name = "one/"};
    ck_assert_str_eq(actions_text(flow_of_request(request), ""), "store &own, 1; ");
    request.sources = &(struct source){.name = "unlisted.c"};
    assert_contains(load_request(request, (struct limits){0}).message, "unlisted.c: has no entry");
}
END_TEST

START_TEST(one_program_is_picked_from_several)
{
    static const char start[] = "void see(long); int part(void); int main(void) { see(part()); }";
    make_folders();
    scratch_file("one/main.c", start);
    scratch_file("two/main.c", start);
    scratch_file("one/part.c", "int part(void) { return 1; }");
    scratch_file("two/part.c", "int part(void) { return 2; }");
    struct frontend_request request =
        database(formatted("%s, %s, %s, %s", plain_entry("one/main.c"), plain_entry("one/part.c"),
                           plain_entry("two/main.c"), plain_entry("two/part.c")));
    assert_contains(load_request(request, (struct limits){0}).message, "--main FILE");
    request.main_file = "one/main.c";
    ck_assert_str_eq(flow_run(flow_of_request(request)), "1\n");
    request.main_file = "two/main.c";
    const struct flow *flow = flow_of_request(request);
    ck_assert_str_eq(flow_run(flow), "2\n");
    assert_contains(notes_text(flow), "`part` in ");
}
END_TEST

START_TEST(a_missing_source_is_a_loss_with_keep_going)
{
    make_folders();
    scratch_file("here.c", "int x;");
    struct frontend_request request =
        database(formatted("%s, %s", plain_entry("generated.c"), plain_entry("here.c")));
    assert_contains(load_request(request, (struct limits){0}).message, "generated.c");
    request.keep_going = true;
    const struct flow *flow = flow_of_request(request);
    ck_assert_uint_eq(flow->approximations.count, 1);
    assert_contains(flow->approximations.at[0].message, "generated.c");
}
END_TEST

START_TEST(bad_databases_say_what_is_wrong)
{
    static const char *const cases[][2] = {
        {"{", "compile_commands.json:1:3: invalid JSON"},
        {"", "no entry for a C file"},
        {"7", "entry 1 has no \"file\""},
        {"{'file': 'a.c'}", "entry 1 has neither"},
        {"{'file': 'a.c', 'arguments': [1]}", "not a string"},
        {"{'file': 'a.c', 'command': 'cc @gone.rsp'}", "gone.rsp: cannot read"},
        {"{'file': 'a.c', 'command': 'cc @self.rsp'}", "without end"},
    };
    make_folders();
    scratch_file("build/self.rsp", "@self.rsp");
    const struct frontend_request none = {.database = scratch_path("one")};
    assert_contains(load_request(none, (struct limits){0}).message, "bear -- make");
    for (uint32_t i = 0; i < LENGTH(cases); i++) {
        const struct loaded loaded = load_request(database(cases[i][0]), (struct limits){0});
        ck_assert_int_eq(loaded.fault, FAULT_INPUT);
        assert_contains(loaded.message, cases[i][1]);
    }
}
END_TEST

TEST_MAIN("database", commands_give_their_flags_and_write_nothing, entries_are_sorted_out,
          one_program_is_picked_from_several, a_missing_source_is_a_loss_with_keep_going,
          bad_databases_say_what_is_wrong)
