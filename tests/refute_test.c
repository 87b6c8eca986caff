/* Checks what the quick value analysis says of accesses, and the wording of verify's findings. */
#include "analyses/faults/refute.h"
#include "tests/support.h"

static const char halves[] = "#include <pthread.h>\n"
                             "int cells[8], mode;\n"
                             "void *low(void *unused) {\n"
                             "    for (int i = 0; i < 4; i++) cells[i] = 1;\n"
                             "    if (mode == 2) cells[mode] = 2;\n"
                             "    return unused;\n"
                             "}\n"
                             "int main(void) {\n"
                             "    pthread_t thread; mode++;\n"
                             "    pthread_create(&thread, 0, low, 0);\n"
                             "    for (int i = 4; i < 8; i++) cells[i] = 3;\n"
                             "    for (int i = 0; i < 5; i++) cells[7 - i] = 4;\n"
                             "}\n";

static op_id shared_write_at(const lf_program *program, uint32_t line)
{
    const struct resolved *resolved = &program->resolved;
    for (op_id id = 0; id < resolved->ops.count; id++) {
        const struct op *op = &resolved->ops.at[id];
        if (op->action == DO_WRITE && op_place(program, id).line == line &&
            object_base(resolved, set_first(resolved->sets, op->objects))->is_shared)
            return id;
    }
    ck_abort_msg("no write at line %u", line);
    return NO_OP;
}

START_TEST(dead_code_and_distant_indices_are_refuted)
{
    lf_program *program = load_text(halves);
    uint32_t ops[] = {shared_write_at(program, 4), shared_write_at(program, 5),
                      shared_write_at(program, 11), shared_write_at(program, 12)};
    const struct refutation *refutation =
        refutation_new(program, program->pool, &(ids){ops, LENGTH(ops), LENGTH(ops)});
    ck_assert(!refutation_excludes(refutation, ops[0]));
    ck_assert(refutation_excludes(refutation, ops[1]));
    ck_assert(refutation_separates(refutation, ops[0], ops[2]));
    ck_assert(!refutation_separates(refutation, ops[0], ops[3]));
    ck_assert(!refutation_separates(refutation, ops[0], ops[0]));
    lf_program_free(program);
}
END_TEST

START_TEST(an_open_assertion_has_ranges_and_writes_and_a_lock_its_invariant)
{
    lf_program *program = load_text("#include <assert.h>\n"
                                    "#include <pthread.h>\n"
                                    "pthread_mutex_t guard;\n"
                                    "int taken, spare = 3;\n"
                                    "void *take(void *unused) {\n"
                                    "    pthread_mutex_lock(&guard);\n"
                                    "    if (spare > 0) spare--, taken++;\n"
                                    "    pthread_mutex_unlock(&guard);\n"
                                    "    return unused;\n"
                                    "}\n"
                                    "int main(int count, char **words) {\n"
                                    "    pthread_t thread;\n"
                                    "    while (count--) pthread_create(&thread, 0, take, words);\n"
                                    "    pthread_mutex_lock(&guard);\n"
                                    "    assert(spare != 1);\n"
                                    "}\n");
    lf_findings *findings = lf_verify(program, LF_INVARIANTS, NULL);
    ck_assert_uint_eq(lf_finding_count(findings), 2);
    const lf_finding *open = lf_finding_at(findings, 0), *invariant = lf_finding_at(findings, 1);
    ck_assert_int_eq(open->verdict, LF_UNKNOWN);
    ck_assert_str_eq(open->detail, "spare is in {0..3}");
    ck_assert_uint_eq(open->site_count, 2);
    ck_assert_uint_eq(open->sites[1]->place.line, 7);
    ck_assert_int_eq(invariant->kind, LF_LOCK_INVARIANT);
    assert_contains(invariant->detail, "spare + taken == 3");
    ck_assert_uint_eq(invariant->sites[0]->place.line, 8);
    lf_findings_free(findings);
    lf_program_free(program);
}
END_TEST

TEST_MAIN("refute", dead_code_and_distant_indices_are_refuted,
          an_open_assertion_has_ranges_and_writes_and_a_lock_its_invariant)
