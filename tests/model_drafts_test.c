/* The models that are offered for outside libraries. */
#include "tests/support.h"

#include <string.h>

#define HEADING                                                                                    \
    "lockflow-models 1\n"                                                                          \
    "# Guessed from prototypes. A model is trusted: check each for kept pointers and callbacks.\n"
#define FIRST_THREE                                                                                \
    "codec_each: read 1; write 1; read 3; write 3; call 2 (outside, _, 3)\n"                       \
    "codec_flush:\n"                                                                               \
    "codec_log: read 1; read 2...; write 2...\n"
#define THE_REST                                                                                   \
    "codec_old: read 1...; write 1...\n"                                                           \
    "codec_open: read 1; return outside\n"                                                         \
    "codec_put: read 1; write 1; read 2; write 2\n"

static const char CODEC[] =
    "struct codec;\n"
    "struct span { char *bytes; long size; };\n"
    "struct codec *codec_open(const char *name, int level);\n"
    "int codec_put(struct codec *codec, struct span span);\n"
    "void codec_each(struct codec *, int (*)(char *, int, void *), void *);\n"
    "void codec_log(const char *format, ...);\n"
    "void codec_flush(void);\n"
    "int codec_old();\n"
    "void codec_unused(char *text);\n";
static const char MAIN[] =
    "#include \"codec.h\"\n"
    "void note(const int *value);\n"
    "static char buffer[8];\n"
    "static int total, noted;\n"
    "static int add(char *text, int size, void *sum) { return *(int *)sum += size; }\n"
    "int main(void) {\n"
    "    struct codec *codec = codec_open(\"x\", 1);\n"
    "    codec_put(codec, (struct span){buffer, 8});\n"
    "    codec_each(codec, add, &total);\n"
    "    codec_log(\"%p\", buffer);\n"
    "    codec_old(buffer);\n"
    "    codec_flush();\n"
    "    codec_flush();\n"
    "    note(&noted);\n"
    "    return total; }\n";

static struct outcome reaching(const char *words)
{
    scratch_file("codec.h", CODEC);
    scratch_file("main.c", MAIN);
    return shell("cd \"$SCRATCH\" && $LOCKFLOW reaching main.c %s", words);
}

START_TEST(text_offers_each_library_once_and_folds_it)
{
    const char *brief = reaching("").out;
    assert_contains(brief, "codec.h, to edit and pass with --models:\n" HEADING FIRST_THREE
                           "# (3 more; --all lists them)\n");
    assert_contains(brief, "main.c, to edit and pass with --models:\n" HEADING "note: read 1\n\n");
    assert_contains(reaching("--all").out, HEADING FIRST_THREE THE_REST "\n");
    ck_assert_str_eq(reaching("--all | grep -c '^lockflow-models'").out, "2\n");
}
END_TEST

START_TEST(json_names_the_library_of_each_call_and_has_its_models_once)
{
    ck_assert_str_eq(reaching("--format json | grep -c '\"library\":\"[./]*codec.h\"'").out, "7\n");
    ck_assert_str_eq(reaching("--format json | grep -c '\"models\":\"lockflow-models 1'").out,
                     "2\n");
}
END_TEST

START_TEST(the_offered_models_parse_and_remove_the_approximations)
{
    assert_contains(reaching("--all").out, "unknown-function");
    reaching("--all | sed -n '/^Models.*codec.h/,/^$/p' | sed 1d >codec.models");
    reaching("--all | sed -n '/^Models.*main.c/,/^$/p' | sed 1d >main.models");
    const struct outcome outcome = reaching("--all --models codec.models --models main.models");
    ck_assert_str_eq(outcome.err, "");
    ck_assert_int_eq(outcome.status, 0);
    assert_lacks(outcome.out, "unknown-function");
    assert_lacks(outcome.out, "Models to start from");
    assert_contains(outcome.out, "'*(int *)sum' has");
}
END_TEST

START_TEST(the_library_gives_them_with_unknown_functions_alone)
{
    lf_program *program = load_text("void fill(int *); int a, b;\n"
                                    "int main(int n) { fill(&a); return *(n ? &a : &b); }");
    uint32_t offers = 0;
    for (uint32_t i = 0; i < lf_approximation_count(program); i++) {
        const lf_approximation *approximation = lf_approximation_at(program, i);
        const bool is_unknown = !strcmp(approximation->kind, "unknown-function");
        ck_assert_str_eq(approximation->library, is_unknown ? "test.c" : "");
        ck_assert_str_eq(approximation->models,
                         is_unknown ? HEADING "fill: read 1; write 1\n" : "");
        offers += is_unknown;
    }
    ck_assert_uint_eq(offers, 1);
    ck_assert_uint_gt(lf_approximation_count(program), offers);
    lf_program_free(program);
}
END_TEST

TEST_MAIN("model_drafts", text_offers_each_library_once_and_folds_it,
          json_names_the_library_of_each_call_and_has_its_models_once,
          the_offered_models_parse_and_remove_the_approximations,
          the_library_gives_them_with_unknown_functions_alone)
