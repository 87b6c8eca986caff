/* What code outside can see: opaque structs, offered names, and --api. */
#include "tests/flow_support.h"
#include "tests/support.h"

#include <string.h>

static struct frontend_request small_library(void)
{
    scratch_file("base.h", "#ifndef BASE\n#define BASE\nstruct base { int b; };\n"
                           "int from_base(struct base *);\n#endif\n");
    scratch_file("private.h", "struct private { int p; }; struct inner { int i; };\n"
                              "int shared(void); int outside(void); extern int hidden;\n");
    scratch_file("api.h", "#include \"base.h\"\n#include <time.h>\n"
                          "struct handle; struct open { struct inner in[2]; };\n"
                          "int offered(struct handle *); extern int level;\n"
                          "static inline int quick(void) { return level; }\n");
    return FILES(
        scratch_file("a.c", "#include \"base.h\"\n#include \"private.h\"\n#include \"api.h\"\n"
                            "struct handle { struct private p; struct open o; struct tm t; };\n"
                            "int offered(struct handle *h) { struct local { int l; } l; return 0; }"
                            "int from_base(struct base *b) { return b->b; }\n"),
        scratch_file("b.c", "int outside(void), level, hidden;\n"
                            "int shared(void) { return outside(); } static int own(void) { }\n"),
        scratch_file("c.c", "#include \"private.h\"\n#include \"api.h\"\n"));
}

static const struct flow *with_api(struct frontend_request request, const char *header)
{
    request.api = &header;
    request.api_count = 1;
    return flow_of_request(request);
}

static const struct type *record(const struct flow *flow, const char *name)
{
    type_id id = 0;
    while (id < flow->types.count && strcmp(flow_type(flow, id)->name, name) != 0)
        id++;
    ck_assert_uint_lt(id, flow->types.count);
    return flow_type(flow, id);
}

static const char *base_name(const struct flow *flow, file_id file)
{
    return strrchr(flow->files.at[file].path, '/') + 1;
}

START_TEST(without_an_api_every_header_is_seen)
{
    const struct flow *flow = flow_of_request(small_library());
    ck_assert(record(flow, "struct handle")->is_opaque);
    ck_assert(record(flow, "struct local")->is_opaque);
    ck_assert(!record(flow, "struct private")->is_opaque);
    ck_assert_str_eq(base_name(flow, record(flow, "struct handle")->file), "a.c");
    ck_assert_int_eq(flow_type(flow, flow->int_type)->file, NO_FILE);
    ck_assert(function_named(flow, "shared", 0)->is_offered);
    ck_assert(!function_named(flow, "own", 0)->is_offered);
    ck_assert(variable_named(flow, "hidden", 0)->is_offered);
    ck_assert_str_eq(base_name(flow, function_named(flow, "outside", 0)->declared_in), "private.h");
    ck_assert_str_eq(base_name(flow, function_named(flow, "own", 0)->declared_in), "b.c");
    ck_assert_str_eq(base_name(flow, variable_named(flow, "level", 0)->declared_in), "api.h");
}
END_TEST

START_TEST(an_api_shows_only_what_it_includes)
{
    const struct flow *flow = with_api(small_library(), scratch_path("./api.h"));
    ck_assert(record(flow, "struct private")->is_opaque);
    ck_assert(!record(flow, "struct base")->is_opaque);  /* behind its guard */
    ck_assert(!record(flow, "struct inner")->is_opaque); /* embedded */
    ck_assert(!record(flow, "struct tm")->is_opaque);
    ck_assert(function_named(flow, "offered", 0)->is_offered);
    ck_assert(function_named(flow, "from_base", 0)->is_offered);
    ck_assert(function_named(flow, "quick", 0)->is_offered);
    ck_assert(!function_named(flow, "quick", 1)->is_offered);
    ck_assert(!function_named(flow, "shared", 0)->is_offered);
    ck_assert(variable_named(flow, "level", 0)->is_offered);
    ck_assert(!variable_named(flow, "hidden", 0)->is_offered);
}
END_TEST

START_TEST(line_markers_tell_the_files_of_preprocessed_text)
{
    static const char shown[] = "struct shown { int s; }; int f(struct shown *);\n";
    static const char own[] = "struct own { int o; } o; int f(struct shown *s) { } int g() { }\n";
    const struct frontend_request marked = FILES(scratch_file(
        "marked.i", formatted("# 1 \"m.c\"\n# 1 \"m.h\" 1\n%s# 2 \"m.c\" 2\n%s", shown, own)));
    ck_assert(record(flow_of_request(marked), "struct own")->is_opaque);
    const struct flow *flow = with_api(marked, "m.h");
    ck_assert(!record(flow, "struct shown")->is_opaque);
    ck_assert(function_named(flow, "f", 0)->is_offered);
    ck_assert(!function_named(flow, "g", 0)->is_offered);
    flow = flow_of_request(FILES(scratch_file("plain.i", formatted("%s%s", shown, own))));
    ck_assert(!record(flow, "struct own")->is_opaque);
}
END_TEST

static struct outcome races_with(const char *options)
{
    scratch_file("l.h", "void offered(void);\n");
    scratch_file("types.h", "struct t { int i; }; void elsewhere(void);\n");
    scratch_file("unused.h", "void offered(void);\n");
    scratch_file("l.c", "#include \"l.h\"\n#include \"types.h\"\nint a, b, c;\n"
                        "void offered(void) { a++; } void named(void) { b++; }\n"
                        "void other(void) { c++; }\n");
    return shell("cd $SCRATCH && ln -sf l.h link.h && $LOCKFLOW races l.c %s", options);
}

START_TEST(the_api_and_the_entries_are_what_callers_call)
{
    const struct outcome alone = races_with("--api link.h");
    assert_contains(alone.out, "race on 'a'");
    assert_lacks(alone.out, "race on 'b'");
    const struct outcome both = races_with("--api $SCRATCH/l.h --entry named");
    assert_contains(both.out, "race on 'a'");
    assert_contains(both.out, "race on 'b'");
    assert_lacks(both.out, "race on 'c'");
}
END_TEST

START_TEST(a_useless_api_header_is_an_error)
{
    static const char *const cases[][2] = {
        {"absent.h", "--api absent.h: there is no such file"},
        {"unused.h", "--api unused.h: none of the sources includes it"},
        {"types.h", "--api types.h: it declares no function that has a body"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct outcome outcome = races_with(formatted("--api l.h --api %s", cases[i][0]));
        ck_assert_int_eq(outcome.status, 2);
        assert_contains(outcome.err, cases[i][1]);
    }
}
END_TEST

TEST_MAIN("visibility", without_an_api_every_header_is_seen, an_api_shows_only_what_it_includes,
          line_markers_tell_the_files_of_preprocessed_text,
          the_api_and_the_entries_are_what_callers_call, a_useless_api_header_is_an_error)
