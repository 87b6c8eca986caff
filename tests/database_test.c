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

static const struct flow *flow_of_command(const char *command)
{
    return flow_of_request(
        database(formatted("{'directory': '..', 'file': 'a.c', 'command': '%s'}", command)));
}

START_TEST(every_spelling_of_a_flag_counts)
{
    static const char *const spellings[] = {
        "--include one/n.h",
        "--include=one/n.h",
        "--imacros one/n.h",
        "--imacros=one/n.h",
        "--define-macro N=7",
        "--define-macro=N=7",
        "-Wp,-include,one/n.h",
        "-Wp,-D -Wp,N=7",
        "-Xpreprocessor -D -Xpreprocessor N=7",
        "-Xclang -include -Xclang one/n.h",
        "--include-directory one -include n.h",
        "--include-directory-after=one -include n.h",
        "--include-prefix ./ --include-with-prefix one -include n.h",
        "-DN=1 --undefine-macro N -DN=7",
        "--language c --std c99 -DN=7",
        "-include-pch one/n.h.pch",
        "-include-pch one/n.pch",
        "-include one/n.h",
        "-Xclang -include-pch -Xclang one/n.h.pch -Xclang -include -Xclang one/n.h",
        "-DN=7 -g -fno-strict-aliasing -Xlinker -DN=1 && strip -DN=2"};
    make_folders();
    scratch_file("one/n.h", "#ifdef N\n#error twice\n#endif\n#define N 7\n");
    scratch_file("one/n.h.pch", "CPCH, from another compiler");
    scratch_file("a.c", "int x = N;");
    for (uint32_t i = 0; i < LENGTH(spellings); i++) {
        const struct flow *flow = flow_of_command(formatted("cc -c a.c %s", spellings[i]));
        ck_assert_str_eq(actions_text(flow, ""), "store &x, 7; ");
        ck_assert_str_eq(notes_text(flow), "");
    }
    ck_assert_str_eq(actions_text(flow_of_command("clang-cl /nologo /W4 /Ione /FIn.h /c a.c"), ""),
                     "store &x, 7; ");
    const struct flow *flow = flow_of_request(database(
        "{'directory': '..', 'file': 'a.c', 'command': 'cc -include-pch build/all.pch -c a.c'},"
        "{'directory': '..', 'file': 'one/n.h', 'command': 'cc one/n.h -o build/all.pch'}"));
    ck_assert_str_eq(actions_text(flow, ""), "store &x, 7; ");
}
END_TEST

START_TEST(a_flag_that_is_left_out_is_named)
{
    static const char *const flags[] = {
        "-fplan9-extensions", "-funsigned-bitfields",  "-fopenacc",
        "-specs=odd.specs",   "-include-pch gone.pch", "-fplugin=x.so"};
    make_folders();
    scratch_file("a.c", "int x;");
    for (uint32_t i = 0; i < LENGTH(flags); i++)
        assert_contains(notes_text(flow_of_command(formatted("cc %s a.c", flags[i]))), flags[i]);
    assert_contains(notes_text(flow_of_command("g++ -c a.c")), "C++ compiler");
}
END_TEST

START_TEST(rules_that_do_not_compile_are_passed_over)
{
    make_folders();
    scratch_file("a.c", "int x = N;");
    scratch_file("b.c", "int y = N;");
    scratch_file("template.c", "@BODY@");
    const struct flow *flow = flow_of_request(database(
        "{'directory': '..', 'file': 'a.c', 'command': 'clang-tidy-19 @gone.rsp a.c && touch ok'},"
        "{'directory': '..', 'file': 'a.c', 'command': ''},"
        "{'directory': '..', 'file': 'a.c', 'command': 'gcc -fsyntax-only -c a.c'},"
        "{'directory': '..', 'file': 'a.c', 'command': ': && distcc gcc -DN=1 -c a.c && :'},"
        "{'directory': '..', 'file': 'b.c', 'command': './wrapper.sh -DN=2 -c b.c'},"
        "{'directory': '..', 'file': 'template.c', 'command': 'gzip -c template.c > t.gz'},"
        "{'directory': '..', 'file': 'template.c', 'command': 'cc -E template.c -o t.txt'},"
        "{'directory': '..', 'file': 'a.o', 'command': 'cc @link.rsp -o a'}"));
    ck_assert_str_eq(actions_text(flow, ""), "store &x, 1; store &y, 2; ");
    assert_contains(notes_text(flow), "no entry compiles: ");
    ck_assert_str_eq(actions_text(flow_of_command("unheard-of -DN=3 a.c"), ""), "store &x, 3; ");
}
END_TEST

START_TEST(the_compiler_gives_the_target)
{
    /* Each has the sizes of a pointer, a long and an enum. */
    static const char *const cases[][2] = {{"arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb", "441"},
                                           {"ccache /opt/bin/arm-linux-gnueabihf-gcc-12", "444"},
                                           {"x86_64-w64-mingw32-gcc-posix", "844"},
                                           {"riscv64-unknown-elf-gcc -march=rv32imac", "444"},
                                           {"aarch64-linux-android21-clang", "884"},
                                           {"avr-gcc", "242"},
                                           {"arm-none-eabi-gcc -target aarch64-none-elf", "884"}};
    make_folders();
    scratch_file("a.c", "#include <stdint.h>\nenum e { E };\n"
                        "int x = sizeof(void *) * 100 + sizeof(long) * 10 + sizeof(enum e);");
    for (uint32_t i = 0; i < LENGTH(cases); i++)
        ck_assert_str_eq(
            actions_text(flow_of_command(formatted("%s -ffreestanding -c a.c", cases[i][0])), ""),
            formatted("store &x, %s; ", cases[i][1]));
    assert_contains(notes_text(flow_of_command("nios2-elf-gcc -c a.c")), "target nios2-elf");
    ck_assert_str_eq(notes_text(flow_of_command("musl-gcc -c a.c")), "");

    ck_assert_int_eq(
        shell("cd \"$SCRATCH\" && mkdir -p bin arm-none-eabi/include && "
              "echo 'touch \"$SCRATCH/ran\"' > bin/arm-none-eabi-gcc && chmod +x bin/*")
            .status,
        0);
    scratch_file("arm-none-eabi/include/stdio.h", "#define BUFSIZ 5\n");
    scratch_file("a.c", "#include <stdio.h>\nint x = BUFSIZ;");
    ck_assert_str_eq(actions_text(flow_of_command("bin/arm-none-eabi-gcc -c a.c"), ""),
                     "store &x, 5; ");
    ck_assert_int_ne(access(scratch_path("ran"), F_OK), 0);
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
          every_spelling_of_a_flag_counts, a_flag_that_is_left_out_is_named,
          rules_that_do_not_compile_are_passed_over, the_compiler_gives_the_target,
          bad_databases_say_what_is_wrong)
