/* The benchmark harness runs and reports its fields. No test depends on how long anything takes. */
#include "tests/support.h"

#include <jansson.h>

#define BENCH                                                                                      \
    "python3 -B bench --lockflow \"$LOCKFLOW\" --output \"$SCRATCH/out\" --repeat 1 "              \
    "--commands reaching "

static json_t *results(void)
{
    json_t *record = json_loads(file_text(scratch_path("out/results.json")), 0, NULL);
    ck_assert_ptr_nonnull(record);
    return record;
}

static json_t *section_member(const json_t *record, size_t section, const char *name)
{
    return json_object_get(json_array_get(json_object_get(record, "sections"), section), name);
}

static void assert_positive(const json_t *object, const char *const *names)
{
    for (; *names; names++)
        ck_assert_msg(json_number_value(json_object_get(object, *names)) > 0, "no %s", *names);
}

#define ASSERT_POSITIVE(object, ...) assert_positive(object, (const char *[]){__VA_ARGS__, NULL})

START_TEST(reports_every_field_for_generated_programs)
{
    const struct outcome run = shell(BENCH "--sizes 1");
    ck_assert_msg(run.status == 0, "%s%s", run.out, run.err);
    assert_contains(run.out, "| pipeline-1 |");
    assert_contains(file_text(scratch_path("out/entry-points.svg")), "All 12");

    json_t *record = results();
    const json_t *rows = section_member(record, 0, "rows");
    ck_assert_uint_eq(json_array_size(rows), 6);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        ASSERT_POSITIVE(row, "cpu", "peak_mib", "clang_ratio", "solve_ratio", "wall_j1", "wall_j2");
        ASSERT_POSITIVE(json_object_get(row, "sizes"), "nodes", "edges", "facts", "threads");
        ASSERT_POSITIVE(json_object_get(row, "phases"), "parse", "model", "sequential");
        ck_assert(json_is_true(json_object_get(row, "identical")));
    }
    ASSERT_POSITIVE(json_object_get(json_array_get(rows, 0), "sizes"), "locks");
    ASSERT_POSITIVE(json_object_get(section_member(record, 0, "geometric_means"), "reaching"),
                    "clang_ratio", "solve_ratio", "speedup");
    /* Twelve entry points make two groups of 5, one of 10 and the whole. */
    ck_assert_uint_eq(json_array_size(section_member(record, 1, "groups")), 4);
    json_decref(record);
}
END_TEST

START_TEST(measures_a_folder_and_names_what_fails)
{
    scratch_file("broken.c", "int main(void) { return missing; }\n");
    scratch_file("no main.c", "int x; int get(void) { return x + STEP; }\n");
    scratch_file("no main.flags", "-DSTEP=1\n");
    const char *page = scratch_file("page.md", "a\n<!-- programs -->\nstale\n<!-- end -->\nz\n");
    const struct outcome run = shell(BENCH "--programs \"$SCRATCH\" --update '%s'", page);
    ck_assert_int_eq(run.status, 1);
    assert_contains(run.out, "- broken.c, reaching: ");
    assert_contains(file_text(page), "a\n<!-- programs -->\n");
    assert_contains(file_text(page), "| no main.c |");
    assert_contains(file_text(page), "<!-- end -->\nz\n");
    assert_lacks(file_text(page), "stale");
}
END_TEST

START_TEST(notices_a_report_that_depends_on_jobs)
{
    scratch_file("one.c", "int x; int main(void) { return x; }\n");
    const char *unsteady =
        scratch_file("unsteady", "#!/bin/sh\n\"$LOCKFLOW\" \"$@\"\n"
                                 "if [ \"$3 $6\" = '2 -o' ]; then echo >>\"$7\"; fi\n");
    const struct outcome run = shell(
        "chmod +x '%s' && " BENCH "--programs \"$SCRATCH\" --lockflow '%s'", unsteady, unsteady);
    ck_assert_int_eq(run.status, 1);
    assert_contains(run.out, "the results differ");
}
END_TEST

START_TEST(leaves_out_files_for_other_systems)
{
    scratch_file("a.c",
                 "int x; static int own(void) { return x; } int get(void) { return own(); }");
    scratch_file("b.c", "int get(void) { return 0; }\n");
    scratch_file("c.c", "#error another system\n");
    const struct outcome run = shell(BENCH "--library \"$SCRATCH\"");
    ck_assert_msg(run.status == 0, "%s%s", run.out, run.err);
    assert_contains(run.out, "Left out: b.c (defines `get` again), c.c (clang refuses it).");
    assert_contains(run.err, "of 1 entry points");
}
END_TEST

START_TEST(refuses_bad_input)
{
    struct outcome run = shell(BENCH "--programs \"$SCRATCH\"");
    ck_assert_int_eq(run.status, 2);
    assert_contains(run.err, "no .c or .i file");

    scratch_file("compile_commands.json", "[{\"file\": 3}]");
    run = shell(BENCH "--programs \"$SCRATCH\"");
    ck_assert_int_eq(run.status, 2);
    assert_contains(run.err, "compile_commands.json: not a compile database");
}
END_TEST

TEST_MAIN("bench", reports_every_field_for_generated_programs,
          measures_a_folder_and_names_what_fails, notices_a_report_that_depends_on_jobs,
          leaves_out_files_for_other_systems, refuses_bad_input)
