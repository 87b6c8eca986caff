/* Several files as one program. */
#include "tests/flow_support.h"
#include "tests/support.h"

#include <string.h>

static struct frontend_request two_files(const char *first, const char *second)
{
    return FILES(scratch_file("a.c", first), scratch_file("b.c", second));
}

static uint32_t occurrences(const char *text, const char *part)
{
    uint32_t count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

START_TEST(externals_are_shared_and_statics_are_not)
{
    const struct flow *flow = flow_of_request(two_files(
        "void see(long); static int own = 1; extern int shared; int common; int other(void);"
        "static int get(void) { return own; }"
        "int main(void) { common = 5; see(get()); see(other()); see(shared); }",
        "static int own = 20; int shared = 300, common; static int get(void) { return own; }"
        "int other(void) { return get() + common; }"));
    ck_assert_str_eq(flow_run(flow), "1\n25\n300\n");
    ck_assert(variable_named(flow, "shared", 0)->is_defined);
    ck_assert_uint_eq(occurrences(flow_text(flow), "static shared"), 1);
}
END_TEST

START_TEST(the_strongest_definition_wins)
{
    const struct flow *flow = flow_of_request(two_files(
        "void see(long); __attribute__((weak)) int v[2] = {1, 2};"
        "__attribute__((weak)) int f(void) { static int n = 3; return n; }"
        "inline int g(void) { return 4; } int renamed(void) __asm__(\"real\"), by_alias(void);"
        "int main(void) { see(v[0] + v[1]); see(f()); see(g()); see(renamed()); see(by_alias()); }",
        "int v[2] = {10}; int f(void) { return 30; } int g(void) { return 40; }"
        "int real(void) { return 50; } static int hidden(void) { return 60; }"
        "int by_alias(void) __attribute__((alias(\"hidden\")));"));
    ck_assert_str_eq(flow_run(flow), "10\n30\n40\n50\n60\n");
    ck_assert(function_named(flow, "hidden", 0)->is_external);
}
END_TEST

START_TEST(a_weak_pragma_yields_too)
{
    const struct flow *flow =
        flow_of_request(two_files("void see(long);\n#pragma weak f\nint f(void) { return 1; }\n"
                                  "int g(void) { return 3; }\n#pragma weak h = g\n",
                                  "void see(long); int h(void); int f(void) { return 2; }"
                                  "int main(void) { see(f()); see(h()); }"));
    ck_assert_str_eq(flow_run(flow), "2\n3\n");
}
END_TEST

START_TEST(equal_types_are_one)
{
    const struct flow *flow = flow_of_request(two_files(
        "struct node { struct node *next; struct opaque *inside; } a; struct opaque *handle;"
        "struct clash { int i; } c; typedef struct { int i; } named; named n;"
        "struct { int *first; } list; extern int table[]; int f(void) { return table[1]; }",
        "struct opaque { int i; } o; struct node { struct node *next; struct opaque *inside; } b;"
        "struct clash { unsigned i; } d; struct { char *first; } other_list; int table[8];"));
    ck_assert_int_eq(variable_named(flow, "a", 0)->type, variable_named(flow, "b", 0)->type);
    ck_assert_int_eq(flow_type(flow, variable_named(flow, "handle", 0)->type)->target,
                     variable_named(flow, "o", 0)->type);
    ck_assert_int_ne(variable_named(flow, "c", 0)->type, variable_named(flow, "d", 0)->type);
    ck_assert_int_ne(variable_named(flow, "list", 0)->type,
                     variable_named(flow, "other_list", 0)->type);
    ck_assert_str_eq(flow_type(flow, variable_named(flow, "n", 0)->type)->name, "named");
    ck_assert_uint_eq(flow_type(flow, variable_named(flow, "table", 0)->type)->length, 8);
    assert_contains(actions_text(flow, "f"), "load &table[][1]");
}
END_TEST

START_TEST(conflicting_declarations_become_casts)
{
    const struct flow *flow = flow_of_request(
        two_files("extern char v; int f(void) { return g(v); }", "long v; void g(int n) {}"));
    assert_contains(actions_text(flow, "f"),
                    "t0 = load (*char)&v; t1 = call (*(...)int)g((int)t0)");
}
END_TEST

START_TEST(a_second_definition_is_an_error)
{
    const struct loaded loaded =
        load_request(two_files("int v = 1;", "\nint v = 2;"), (struct limits){0});
    ck_assert_int_eq(loaded.fault, FAULT_INPUT);
    assert_contains(loaded.message, "b.c:2:5: `v` is defined in both");
    assert_contains(loaded.message, "a.c");
}
END_TEST

START_TEST(one_main_is_chosen)
{
    struct frontend_request request = two_files("int only_a, v = 1; int main(void) { return 1; }",
                                                "int v = 2; int main(void) { return 2; }");
    const char *message = load_request(request, (struct limits){0}).message;
    assert_contains(message, "--main FILE");
    assert_contains(message, formatted("%s, %s", scratch_path("a.c"), scratch_path("b.c")));
    request.main_file = "b.c";
    const struct flow *flow = flow_of_request(request);
    ck_assert_str_eq(actions_text(flow, "main"), "return 2; ");
    assert_lacks(flow_text(flow), "only_a");
    assert_contains(notes_text(flow), "a.c");
    request.main_file = "c.c";
    ck_assert_int_eq(load_request(request, (struct limits){0}).fault, FAULT_USAGE);

    request = two_files("int main(void) { return 1; }", "int main(void) { return 2; }");
    request.is_library = true;
    ck_assert(!function_named(flow_of_request(request), "main", 1)->is_external);
}
END_TEST

START_TEST(workers_do_not_change_the_result)
{
    enum { COUNT = 6 };
    const char *paths[COUNT + 1] = {0};
    for (int i = 0; i < COUNT; i++)
        paths[i] = scratch_file(formatted("%d.c", i),
                                formatted("%s\nstatic int own = %d; int f%d(void);"
                                          "int f%d(void) { return own + f%d(); }",
                                          i % 2 ? "" : "#include <pthread.h>", i, i + 1, i, i + 1));
    struct frontend_request request = request_files(paths);
    const char *alone = flow_text(flow_of_request(request));
    request.jobs = 4;
    ck_assert(!strcmp(flow_text(flow_of_request(request)), alone));

    scratch_file("2.c", "#include <pthread.h>\nslow error");
    scratch_file("3.c", "quick error");
    assert_contains(load_request(request, (struct limits){0}).message, "2.c:2:1");
}
END_TEST

TEST_MAIN("link", externals_are_shared_and_statics_are_not, the_strongest_definition_wins,
          a_weak_pragma_yields_too, equal_types_are_one, conflicting_declarations_become_casts,
          a_second_definition_is_an_error, one_main_is_chosen, workers_do_not_change_the_result)
