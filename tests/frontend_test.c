/* Sources as people have them: encodings, errors, flags and extreme depth. */
#include "tests/flow_support.h"
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>

static const struct limits no_limits;

static const char *utf16_file(const char *name, const char *latin1)
{
    char bytes[256] = "\xff\xfe";
    for (size_t i = 0; latin1[i]; i++)
        bytes[2 + 2 * i] = latin1[i];
    return scratch_bytes(name, bytes, 2 + 2 * strlen(latin1));
}

START_TEST(encodings_give_the_same_flow)
{
    static const char name[] = "d\xc3\xa9j\xc3\xa0 vu.c";
    static const char *const variants[] = {
        "\xef\xbb\xbfint x;\n/* \xc3\xa9 */ char *s = \"\xc3\xa9\";\n",
        "int x;\r\n/* \xc3\xa9 */ char *s = \"\xc3\xa9\";\r\n",
        "int x;\n/* \xe9 */ char *s = \"\xe9\";\n",
    };
    const char *clean = flow_text(flow_of_request(FILES(scratch_file(name, variants[0] + 3))));
    assert_contains(clean, formatted("%s:2:16", name));
    for (uint32_t i = 0; i < LENGTH(variants); i++)
        ck_assert_str_eq(flow_text(flow_of_request(FILES(scratch_file(name, variants[i])))), clean);
    ck_assert_str_eq(flow_text(flow_of_request(FILES(utf16_file(name, variants[2])))), clean);
}
END_TEST

START_TEST(headers_are_decoded_too)
{
    utf16_file("outer.h", "#include \"inner.h\"\n");
    utf16_file("inner.h", "int deep = 1;\n");
    const struct flow *flow = flow_of_request(FILES(scratch_file("a.c", "#include \"outer.h\"\n")));
    ck_assert_str_eq(actions_text(flow, ""), "store &deep, 1; ");
}
END_TEST

START_TEST(what_gcc_preprocessed_is_read)
{
    const char *source = scratch_file("a.c", "#define _GNU_SOURCE\n#include <math.h>\n"
                                             "#include <pthread.h>\n#include <stdio.h>\n"
                                             "#include <stdlib.h>\n#include <complex.h>\n"
                                             "void f(void) { puts(0); }\n");
    ck_assert_int_eq(shell("cc -O2 -E '%s' -o \"$SCRATCH/a.i\"", source).status, 0);
    const struct flow *flow = flow_of_request(FILES(scratch_path("a.i")));
    assert_contains(function_text(flow, "f", true), "a.c:7:");
    ck_assert(function_named(flow, "puts", 0)->is_system);
}
END_TEST

START_TEST(old_c_needs_no_flags)
{
    const struct flow *flow = flow_of_text("count; f(p) char *p; { int n = p; g(n); return; }");
    ck_assert_str_eq(actions_text(flow, "f"),
                     "store implicit &p, t0; declare &n; t1 = load &p; "
                     "store &n, (int)t1; t2 = load &n; call g(t2); return; ");
}
END_TEST

START_TEST(bad_files_are_named_with_the_cause)
{
    const char *const cases[][2] = {
        {scratch_path("missing.c"), "No such file"},
        {"tests", "is a folder"},
        {scratch_bytes("binary.c", "\177ELF\0\0\0", 7), "binary"},
        {scratch_file("other.cpp", ""), "is C++"},
        {scratch_file("wrong.c", "int x;\nint y = z;"), ":2:9: use of undeclared identifier 'z'"},
        {scratch_path("wrong.c"), "--keep-going"},
        {scratch_file("lacking.c", "#include \"nowhere.h\""), "-I DIR"},
    };
    for (uint32_t i = 0; i < LENGTH(cases); i++) {
        const struct loaded loaded = load_request(FILES(cases[i][0]), no_limits);
        ck_assert_int_eq(loaded.fault, FAULT_INPUT);
        assert_contains(loaded.message, cases[i][0]);
        assert_contains(loaded.message, cases[i][1]);
    }
    ck_assert_uint_eq(flow_of_request(FILES(scratch_file("empty.c", "")))->functions.count, 1);
}
END_TEST

START_TEST(keep_going_lists_the_loss)
{
    struct frontend_request request = FILES(scratch_file(
        "a.c", "#include \"nowhere.h\"\nint x;\nvoid f(void) { x = lost; if (gone) x = 2; }"));
    request.keep_going = true;
    const struct flow *flow = flow_of_request(request);
    assert_contains(actions_text(flow, "f"), "store &x, 2; ");
    ck_assert_uint_ge(flow->approximations.count, 3);
    ck_assert_int_eq(flow->approximations.at[1].kind, APPROXIMATE_PARSE);
    ck_assert_uint_eq(flow->approximations.at[1].place.line, 3);
}
END_TEST

/* Whatever clang makes of damaged code, the result is a valid flow. */
START_TEST(damaged_code_is_survived)
{
    static const char *const names[] = {"control", "initializers", "operators", "atomics"};
    uint64_t seed = 1;
    for (uint32_t round = 0; round < 24; round++) {
        const char *path = formatted("tests/programs/lowering/%s.c", names[round % LENGTH(names)]);
        char *text = strdup(file_text(path));
        const uint32_t size = (uint32_t)strlen(text);
        for (int i = 0; i < 4; i++)
            memset(text + random_below(&seed, size - 4), ' ', 1 + random_below(&seed, 4));
        const struct source source = {"test.c", text, size};
        flow_of_request(
            (struct frontend_request){.sources = &source, .source_count = 1, .keep_going = true});
        free(text);
    }
}
END_TEST

START_TEST(flags_are_used_or_noted)
{
    const char *const flags[] = {"-D", "N=3", "-fipa-pta", "-march=nonesuch", "-Werror", "-MD"};
    struct frontend_request request = FILES(scratch_file("a.c", "int x = N;"));
    request.flags = flags;
    request.flag_count = LENGTH(flags);
    const struct flow *flow = flow_of_request(request);
    ck_assert_str_eq(actions_text(flow, ""), "store &x, 3; ");
    assert_contains(notes_text(flow), "-fipa-pta");
    assert_contains(notes_text(flow), "-march=nonesuch");
    request.flag_count = 1;
    ck_assert_int_eq(load_request(request, no_limits).fault, FAULT_USAGE);
}
END_TEST

START_TEST(another_target_has_its_own_sizes)
{
    struct frontend_request request =
        FILES(scratch_file("a.c", "#include <stddef.h>\nint x = sizeof(size_t);"));
    request.flags = (const char *const[]){"--target=arm-none-eabi"};
    request.flag_count = 1;
    const struct flow *flow = flow_of_request(request);
    ck_assert_uint_eq(flow->pointer_size, 4);
    ck_assert_str_eq(actions_text(flow, ""), "store &x, 4; ");
}
END_TEST

START_TEST(the_users_flags_are_read_as_a_compiler_would)
{
    struct frontend_request request = FILES(scratch_file("a.c", "int x = N;"));
    const char *flags[] = {formatted("@%s", scratch_file("flags", "--define-macro N=3")), "-x",
                           "c"};
    request.flags = flags;
    request.flag_count = LENGTH(flags);
    ck_assert_str_eq(actions_text(flow_of_request(request), ""), "store &x, 3; ");
    flags[2] = "c++";
    assert_contains(load_request(request, no_limits).message, "only C");
}
END_TEST

START_TEST(openmp_is_reported)
{
    static const char *const flags[] = {"-fopenmp", "-fopenmp=libomp", "-Wp,-fopenmp"};
    static const char *const directives[] = {
        "\n#pragma omp parallel\n", "\n #  pragma\tomp parallel\n", "\n_Pragma(\"omp parallel\")",
        "\n#ifdef _OPENMP\n#line 2\n#pragma omp for\n#endif\n"};
    for (uint32_t i = 0; i < LENGTH(flags) * LENGTH(directives); i++) {
        struct frontend_request request =
            FILES(scratch_file("a.c", formatted("int x; void f(void) {%s x++; }",
                                                directives[i % LENGTH(directives)])));
        ck_assert_uint_eq(flow_of_request(request)->approximations.count, 0);
        request.flags = &flags[i / LENGTH(directives)];
        request.flag_count = 1;
        const struct flow *flow = flow_of_request(request);
        assert_contains(actions_text(flow, "f"), "store &x");
        assert_contains(notes_text(flow), "OpenMP");
        ck_assert_uint_eq(flow->approximations.count, 1);
        ck_assert_uint_eq(flow->approximations.at[0].place.line, 2);
        scratch_file("a.c", "#ifdef _OPENMP\n#include <no_omp.h>\n#endif\n");
        ck_assert_uint_eq(flow_of_request(request)->approximations.count, 1);
        scratch_file("a.c", "/* #pragma omp parallel */");
        ck_assert_uint_eq(flow_of_request(request)->approximations.count, 0);
    }
}
END_TEST

static const struct {
    const char *start, *repeated, *end;
    size_t count;
    enum fault fault;
} depths[] = {
    {"if (x) y = 1;", "else if (x) y = 2;", "", 10000, FAULT_NONE},
    {"y = x", "+x", ";", 50000, FAULT_NONE},
    {"y = x", "&&x", ";", 25000, FAULT_NONE},
    {"y = ", "x ? 1 : ", "0;", 10000, FAULT_NONE},
    {"if (x) y = 1;", "else if (x) { y = 2; }", "", 30000, FAULT_LIMIT},
    {"y = ", "(", "x;", 20000, FAULT_LIMIT},
};

#ifdef __SANITIZE_THREAD__
enum { FIRST_DEPTH = 3 }; /* ThreadSanitizer itself fails beyond 65,536 frames */
#else
enum { FIRST_DEPTH = 0 };
#endif

START_TEST(deep_code_works_or_meets_a_limit)
{
    const size_t length = strlen(depths[_i].repeated);
    char *middle = calloc(depths[_i].count + 1, length);
    for (size_t i = 0; i < depths[_i].count; i++)
        memcpy(middle + i * length, depths[_i].repeated, length);
    const char *path = scratch_file("deep.c", formatted("int x, y; void f(void) { %s%s%s }",
                                                        depths[_i].start, middle, depths[_i].end));
    free(middle);
    const struct loaded loaded = load_request(FILES(path), no_limits);
    ck_assert_msg(loaded.fault == depths[_i].fault, "fault %d: %s", loaded.fault, loaded.message);
    if (loaded.flow)
        ck_assert_uint_gt(function_named(loaded.flow, "f", 0)->reached_count, depths[_i].count);
    else
        assert_contains(loaded.message, "deep.c");
}
END_TEST

static bool always(void *context)
{
    return context == NULL;
}

START_TEST(limits_stop_the_workers)
{
    const struct frontend_request request = FILES(scratch_file("a.c", "int x;"));
    ck_assert_int_eq(load_request(request, (struct limits){.cancelled = always}).fault,
                     FAULT_CANCELLED);
    ck_assert_int_eq(load_request(request, (struct limits){.deadline = task_clock()}).fault,
                     FAULT_LIMIT);
    ck_assert_int_eq(load_request(request, (struct limits){.memory_bytes = 1}).fault, FAULT_LIMIT);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("frontend");
    TCase *all = add_case(suite, "all");
    tcase_add_test(all, encodings_give_the_same_flow);
    tcase_add_test(all, headers_are_decoded_too);
    tcase_add_test(all, what_gcc_preprocessed_is_read);
    tcase_add_test(all, old_c_needs_no_flags);
    tcase_add_test(all, bad_files_are_named_with_the_cause);
    tcase_add_test(all, keep_going_lists_the_loss);
    tcase_add_test(all, damaged_code_is_survived);
    tcase_add_test(all, flags_are_used_or_noted);
    tcase_add_test(all, another_target_has_its_own_sizes);
    tcase_add_test(all, the_users_flags_are_read_as_a_compiler_would);
    tcase_add_test(all, openmp_is_reported);
    tcase_add_loop_test(all, deep_code_works_or_meets_a_limit, FIRST_DEPTH, LENGTH(depths));
    tcase_add_test(all, limits_stop_the_workers);
    return run_suite(suite);
}
