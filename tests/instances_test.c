/* How reports and the library speak of locks inside objects. */
#include "tests/support.h"

#include <string.h>

static const char BANK[] =
    "#include <pthread.h>\n"
    "#include <stdlib.h>\n"
    "int any(void);\n"
    "struct account { pthread_mutex_t guard; int uses, seen; };\n"
    "void enter(struct account *a) { pthread_mutex_lock(&a->guard); }\n" /* line 5 */
    "void leave(struct account *a) { pthread_mutex_unlock(&a->guard); }\n"
    "void touch(struct account *a) { enter(a); a->uses = 1; leave(a); }\n"
    "void debit(struct account *a) { enter(a); if (any()) leave(a); }\n"
    "void audit(struct account *a) { enter(a); leave(a); }\n"
    "void *work(void *a) {\n" /* line 10 */
    "    touch(a);\n"
    "    ((struct account *)a)->seen++;\n"
    "    debit(a);\n"
    "    if (any()) debit(a); else audit(a);\n"
    "    exit(0);\n"
    "}\n"
    "int main(void) {\n"
    "    for (pthread_t t; any();) {\n"
    "        struct account *a = calloc(1, sizeof *a);\n" /* line 19 */
    "        pthread_create(&t, 0, work, a);\n"
    "        pthread_create(&t, 0, work, a);\n"
    "    }\n"
    "}\n";

static const char *report(const char *words)
{
    scratch_file("bank.c", BANK);
    const struct outcome run = shell("cd \"$SCRATCH\" && \"$LOCKFLOW\" %s bank.c", words);
    ck_assert_msg(run.status <= 1, "%s: status %d: %s", words, run.status, run.err);
    return run.out;
}

/* The line of the innermost call on the way to a site. */
static uint32_t caller_line(lf_program *program, const lf_site *site)
{
    return lf_step_at(program, site->calls.at[site->calls.count - 1])->place.line;
}

START_TEST(a_wait_is_listed_for_each_call_of_its_wrapper_that_can_block)
{
    lf_program *program = load_text(BANK);
    lf_findings *findings = lf_find_deadlocks(program, NULL);
    ck_assert_uint_eq(lf_finding_count(findings), 1);
    const lf_finding *cycle = lf_finding_at(findings, 0);
    uint32_t lines = 0;
    ck_assert_uint_eq(cycle->site_count, 2);
    for (uint32_t i = 0; i < cycle->site_count; i++) {
        const lf_site *wait = cycle->sites[i];
        ck_assert_uint_eq(wait->place.line, 5);
        ck_assert_int_eq(wait->is_repeat, i > 0);
        ck_assert_ptr_nonnull(wait->taken);
        ck_assert_uint_eq(wait->taken->place.line, 5);
        ck_assert_uint_eq(caller_line(program, wait->taken), 8);
        lines |= 1U << caller_line(program, wait);
    }
    ck_assert_uint_eq(lines, 1U << 8 | 1U << 9);
    lf_findings_free(findings);
    lf_program_free(program);
}
END_TEST

START_TEST(a_write_to_one_instance_is_not_sure_but_holds_its_lock)
{
    lf_program *program = load_text(BANK);
    uint32_t writes = 0;
    for (lf_step step = 0; step < lf_step_count(program); step++) {
        const lf_step_info info = *lf_step_at(program, step);
        if (info.action != LF_WRITE || info.place.line != 7 || info.is_implicit)
            continue;
        const lf_list held = lf_locks_held(program, step);
        ck_assert(!info.is_sure);
        ck_assert_uint_eq(held.count, 1);
        ck_assert_str_eq(lf_object_at(program, held.at[0])->name, "heap@test.c:19:29.guard");
        ck_assert_str_eq(lf_object_at(program, held.at[0])->spelling, "struct account.guard");
        writes++;
    }
    ck_assert_uint_eq(writes, 1);
    lf_program_free(program);
}
END_TEST

START_TEST(text_has_the_programs_words_and_json_the_names)
{
    const char *text = report("check --witness"), *json = report("check --format json");
    assert_contains(text, "warning: deadlock on 'struct account.guard'");
    assert_contains(text, "work waits for 'a->guard', holding 'struct account.guard'");
    assert_contains(text, "note: 'struct account.guard' was taken here");
    assert_contains(text, "warning: data race on '((struct account *)a)->seen'");
    assert_contains(text, "bank.c:19:29: note: in a block that is allocated here");
    assert_contains(text, "> wait for struct account.guard");
    assert_contains(json,
                    "\"object\":\"heap@bank.c:19:29.seen\",\"spelling\":\"struct account.seen\"");
    assert_contains(json, "\"wants\":\"heap@bank.c:19:29.guard\"");
    assert_contains(json, "\"taken\":{");
    assert_contains(report("races --object heap@bank.c:19:29.seen"), "data race");
}
END_TEST

START_TEST(a_baseline_has_one_entry_for_a_wrapped_lock_call)
{
    report("deadlocks --write-baseline accepted.json");
    ck_assert_str_eq(shell("grep -c '\"deadlock\"' \"$SCRATCH/accepted.json\"").out, "1\n");
    assert_contains(report("deadlocks --baseline accepted.json"), "1 in the baseline");
}
END_TEST

START_TEST(the_summary_counts_a_lock_that_excludes)
{
    assert_contains(report("races --summary"), "\"lock_calls\":1,\n \"lock_calls_resolved\":1,");
}
END_TEST

TEST_MAIN("instances", a_wait_is_listed_for_each_call_of_its_wrapper_that_can_block,
          a_write_to_one_instance_is_not_sure_but_holds_its_lock,
          text_has_the_programs_words_and_json_the_names,
          a_baseline_has_one_entry_for_a_wrapped_lock_call, the_summary_counts_a_lock_that_excludes)
