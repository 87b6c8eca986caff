/* Generates small programs and near misses of them, and checks that lockflow reports all that their
 * interleavings show. tests/README.md lists the settings. */
#include "tests/edit.h"
#include "tests/grammar.h"
#include "tests/support.h"
#include "tests/tiny_c.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FOLDER "tests/programs/generated"

enum { DEFAULT_SEEDS = 200, MOST_REDUCED = 3 };

/* What can be wrong. The first ones are the kinds of fact, when one is missed. */
enum fault_kind { FALSE_FAILURE = FACT_FAILURE + 1, BAD_PROGRAM, FAULT_KINDS };

static const char *const FAULT_NAMES[FAULT_KINDS] = {
    "missed race",     "missed write", "missed write of another thread",
    "missed deadlock", "false proof",  "false failure",
    "bad program"};

struct trial {
    struct pool *pool;
    struct tiny_program code;
    struct tiny_runs runs;
    lf_program *program;
    lf_chains *chains;
    lf_findings *races, *deadlocks, *assertions;
};

struct result {
    const char *faults[FAULT_KINDS]; /* the first of each kind, or NULL */
    bool shows[FACT_FAILURE + 1];    /* by kind of fact */
    bool is_complete, meets_limit, reports_race;
    uint32_t fact_count, state_count;
};

/* ---- Comparing ------------------------------------------------------------------------------- */

/* Whether lockflow's step can be the instruction, to tell apart the accesses of one line. */
static bool is_instruction(const struct trial *trial, lf_step step, lf_place place, uint32_t at)
{
    const struct tiny_instruction *instruction = &trial->code.code.at[at];
    if (place.line != instruction->line)
        return false;
    const char *name = lf_spelling_at(trial->program, step)->name;
    return !instruction->name || !*name || strcmp(name, instruction->name) == 0;
}

static bool has_site(const struct trial *trial, const lf_finding *finding, uint32_t at)
{
    const enum tiny_op op = trial->code.code.at[at].op;
    for (uint32_t i = 0; i < finding->site_count; i++) {
        const lf_site *site = finding->sites[i];
        if (is_instruction(trial, site->step, site->place, at) &&
            (op != OP_STORE || site->action == LF_WRITE) &&
            (op != OP_LOAD || site->action == LF_READ))
            return true;
    }
    return false;
}

static bool has_finding(const struct trial *trial, lf_findings *findings, uint32_t at,
                        uint32_t other)
{
    for (uint32_t i = 0; i < lf_finding_count(findings); i++) {
        const lf_finding *finding = lf_finding_at(findings, i);
        if (finding->kind != LF_LOCK_LEAK && has_site(trial, finding, at) &&
            has_site(trial, finding, other))
            return true;
    }
    return false;
}

static bool is_write_on(const struct trial *trial, lf_definition index, uint32_t line)
{
    const lf_access *definition = lf_definition_at(trial->chains, index);
    if (line > 0)
        return !definition->is_initial && definition->place.line == line;
    return definition->is_initial || lf_step_at(trial->program, definition->step)->is_allocation;
}

static bool has_pair(const struct trial *trial, struct tiny_fact fact)
{
    for (lf_use index = 0; index < lf_use_count(trial->chains); index++) {
        const lf_access *use = lf_use_at(trial->chains, index);
        if (!is_instruction(trial, use->step, use->place, fact.at))
            continue;
        const lf_list writes = fact.kind == FACT_PAIR
                                   ? lf_definitions_of(trial->chains, index)
                                   : lf_cross_thread_definitions_of(trial->chains, index);
        for (uint32_t i = 0; i < writes.count; i++)
            if (is_write_on(trial, writes.at[i], fact.other))
                return true;
    }
    return false;
}

static bool is_open(const struct trial *trial, uint32_t line)
{
    for (uint32_t i = 0; i < lf_finding_count(trial->assertions); i++) {
        const lf_finding *assertion = lf_finding_at(trial->assertions, i);
        if (assertion->sites[0]->place.line == line)
            return assertion->verdict == LF_UNKNOWN || assertion->verdict == LF_FAILS;
    }
    return false;
}

static bool is_reported(const struct trial *trial, struct tiny_fact fact)
{
    switch (fact.kind) {
    case FACT_RACE:
        return has_finding(trial, trial->races, fact.at, fact.other);
    case FACT_DEADLOCK:
        return has_finding(trial, trial->deadlocks, fact.at, fact.at);
    case FACT_FAILURE:
        return is_open(trial, trial->code.code.at[fact.at].line);
    default:
        return has_pair(trial, fact);
    }
}

static const char *description_of(const struct trial *trial, struct tiny_fact fact)
{
    const struct tiny_instruction *code = trial->code.code.at, *at = &code[fact.at];
    if (fact.kind == FACT_RACE)
        return pool_format(trial->pool, "lines %u and %u", at->line, code[fact.other].line);
    if (fact.kind == FACT_DEADLOCK || fact.kind == FACT_FAILURE)
        return pool_format(trial->pool, "line %u", at->line);
    return pool_format(trial->pool, "the read of %s on line %u sees line %u",
                       at->name ? at->name : "memory", at->line, fact.other);
}

static const char *false_failure(const struct trial *trial)
{
    for (uint32_t i = 0; i < lf_finding_count(trial->assertions); i++) {
        const lf_finding *assertion = lf_finding_at(trial->assertions, i);
        const uint32_t line = assertion->sites[0]->place.line;
        bool is_false = assertion->verdict == LF_FAILS;
        for (uint32_t j = 0; is_false && j < trial->runs.facts.count; j++) {
            const struct tiny_fact fact = trial->runs.facts.at[j];
            is_false = fact.kind != FACT_FAILURE || trial->code.code.at[fact.at].line != line;
        }
        if (is_false)
            return pool_format(trial->pool, "line %u", line);
    }
    return NULL;
}

static void compare(const struct trial *trial, struct result *result)
{
    for (uint32_t i = 0; i < trial->runs.facts.count; i++) {
        const struct tiny_fact fact = trial->runs.facts.at[i];
        result->shows[fact.kind] = true;
        if (!result->faults[fact.kind] && !is_reported(trial, fact))
            result->faults[fact.kind] = description_of(trial, fact);
    }
    result->meets_limit = trial->runs.meets_limit;
    result->is_complete = !trial->runs.meets_limit && !trial->runs.meets_undefined;
    result->faults[FALSE_FAILURE] = result->is_complete ? false_failure(trial) : NULL;
    result->reports_race = lf_finding_count(trial->races) > 0;
    result->fact_count = trial->runs.facts.count;
    result->state_count = trial->runs.state_count;
}

/* Judges lockflow's answers for the text `analysed` by the runs of `run`. They are the same text,
 * except in the tests of this check itself. */
static struct result judge(struct pool *pool, const char *run, const char *analysed)
{
    struct trial trial = {.pool = pool};
    struct result result = {.faults[BAD_PROGRAM] = tiny_compile(pool, run, &trial.code)};
    if (result.faults[BAD_PROGRAM])
        return result;
    const lf_source source = {"generated.c", analysed, strlen(analysed)};
    const lf_options options = {
        .size = sizeof options, .sources = &source, .source_count = 1, .jobs = 1};
    lf_error error;
    if ((trial.program = lf_load(&options, &error)) &&
        (trial.chains = lf_chains_new(trial.program, &lf_reaching, 0, &error)) &&
        (trial.races = lf_find_races(trial.program, &error)) &&
        (trial.deadlocks = lf_find_deadlocks(trial.program, &error)) &&
        (trial.assertions = lf_verify(trial.program, 0, &error))) {
        trial.runs = tiny_explore(pool, &trial.code);
        compare(&trial, &result);
    } else {
        result.faults[BAD_PROGRAM] = pool_format(pool, "%s", error.message);
    }
    lf_findings_free(trial.assertions);
    lf_findings_free(trial.deadlocks);
    lf_findings_free(trial.races);
    lf_chains_free(trial.chains);
    lf_program_free(trial.program);
    return result;
}

/* ---- Keeping a program that fails ------------------------------------------------------------ */

static bool has_fault(const char *text, const void *kind)
{
    struct task task = {0};
    const bool has = judge(pool_new(&task), text, text).faults[*(const uint32_t *)kind] != NULL;
    task_release(&task);
    return has;
}

static void keep(const char *name, const char *text, uint32_t kind, const char *fault)
{
    const char *path = formatted("%s/%s.c", getenv("BUILD"), name);
    FILE *file = fopen(path, "w");
    ck_assert_msg(file, "cannot create %s", path);
    fprintf(file, "%s/* %s: %s */\n", text, FAULT_NAMES[kind], fault);
    ck_assert_int_eq(fclose(file), 0);
    fprintf(stderr, "%s: %s: %s\n", path, FAULT_NAMES[kind], fault);
}

/* ---- The tests ------------------------------------------------------------------------------- */

static uint32_t setting(const char *name, uint32_t otherwise)
{
    const char *value = getenv(name);
    return value ? (uint32_t)strtoul(value, NULL, 10) : otherwise;
}

/* How far a program is from a correct one, by its seed's remainder. */
static const struct distance {
    uint32_t mutations, edits;
} DISTANCES[] = {{0, 0}, {1, 0}, {0, 1}, {1, 0}, {0, 0}, {1, 0}, {2, 0}, {1, 1}};

static const char *program_for(struct pool *pool, const struct grammar *grammar,
                               const char *prelude, uint32_t seed, struct distance distance)
{
    const char *text =
        pool_format(pool, "%s%s", prelude, grammar_expand(pool, grammar, seed, distance.mutations));
    uint64_t random = seed;
    for (uint32_t i = 0; i < distance.edits; i++)
        text = edit_at_random(pool, text, &random);
    return text;
}

struct tally {
    uint64_t facts, states;
    uint32_t showing[FACT_FAILURE + 1], race_free, cleared, undefined, limited, failed;
};

static void add_to_tally(struct tally *tally, const struct result *result)
{
    const bool is_race_free = result->is_complete && !result->shows[FACT_RACE];
    for (uint32_t kind = 0; kind <= FACT_FAILURE; kind++)
        tally->showing[kind] += result->shows[kind];
    tally->facts += result->fact_count;
    tally->states += result->state_count;
    tally->race_free += is_race_free;
    tally->cleared += is_race_free && !result->reports_race;
    tally->limited += result->meets_limit;
    tally->undefined += !result->is_complete && !result->meets_limit;
}

static void print_tally(const struct tally *tally, uint32_t seeds)
{
    printf("%u programs, %llu states, %llu facts; %u programs fail the check\n"
           "%u race, %u deadlock, %u fail an assertion; %u reach undefined behaviour, %u a limit\n"
           "lockflow clears %u of the %u that are free of races\n",
           seeds, (unsigned long long)tally->states, (unsigned long long)tally->facts,
           tally->failed, tally->showing[FACT_RACE], tally->showing[FACT_DEADLOCK],
           tally->showing[FACT_FAILURE], tally->undefined, tally->limited, tally->cleared,
           tally->race_free);
    fflush(stdout);
}

static void try_seed(const struct grammar *grammar, const char *prelude, uint32_t seed,
                     struct tally *tally)
{
    struct task task = {0};
    struct pool *pool = pool_new(&task);
    const struct distance distance = DISTANCES[seed % LENGTH(DISTANCES)];
    const char *text = program_for(pool, grammar, prelude, seed, distance);
    struct result result = judge(pool, text, text);
    add_to_tally(tally, &result);
    if (distance.mutations + distance.edits == 0 &&
        (result.shows[FACT_RACE] || result.shows[FACT_DEADLOCK] || result.shows[FACT_FAILURE] ||
         (!result.is_complete && !result.meets_limit && !result.faults[BAD_PROGRAM])))
        result.faults[BAD_PROGRAM] = "it has no mutation, yet is not correct";
    uint32_t kind = 0;
    while (kind < FAULT_KINDS && !result.faults[kind])
        kind++;
    if (kind < FAULT_KINDS) {
        keep(formatted("generated-%u", seed), text, kind, result.faults[kind]);
        if (tally->failed++ < setting("REDUCE", MOST_REDUCED) && kind != BAD_PROGRAM) {
            text = edit_reduce(pool, text, has_fault, &kind);
            keep(formatted("generated-%u-reduced", seed), text, kind,
                 judge(pool, text, text).faults[kind]);
        }
    }
    task_release(&task);
}

START_TEST(every_fact_is_reported)
{
    const uint32_t first = setting("FIRST_SEED", 0), seeds = setting("SEEDS", DEFAULT_SEEDS);
    struct task task = {0};
    const struct grammar *grammar = grammar_read(pool_new(&task), FOLDER "/*.grammar");
    const char *prelude = file_text(FOLDER "/prelude.h");
    struct tally tally = {0};
    for (uint32_t seed = first; seed < first + seeds; seed++)
        try_seed(grammar, prelude, seed, &tally);
    task_release(&task);
    print_tally(&tally, seeds);
    ck_assert_uint_eq(tally.failed, 0);
    if (seeds >= DEFAULT_SEEDS) {
        ck_assert_uint_ge(tally.showing[FACT_RACE], seeds / 10);
        ck_assert_uint_ge(tally.race_free, seeds / 4);
        ck_assert_uint_le(tally.limited, seeds / 20);
    }
}
END_TEST

START_TEST(a_given_program_agrees)
{
    struct task task = {0};
    const char *text = file_text(getenv("PROGRAM"));
    const struct result result = judge(pool_new(&task), text, text);
    for (uint32_t kind = 0; kind < FAULT_KINDS; kind++)
        ck_assert_msg(!result.faults[kind], "%s: %s", FAULT_NAMES[kind], result.faults[kind]);
    task_release(&task);
}
END_TEST

/* Bodies for a thread that runs twice. Lockflow's answers for one are wrong for the other. */
static const struct lie {
    uint32_t kind;
    const char *run, *analysed;
} LIES[] = {
    {FACT_RACE, "x = 1;", "pthread_mutex_lock(&a); x = 1; pthread_mutex_unlock(&a);"},
    {FACT_PAIR, "int v = 1;\n;\nsink(v);", "int v = 1;\nv = 2;\nsink(v);"},
    {FACT_REMOTE_PAIR, "x = 1;\nsink(x);",
     "pthread_mutex_lock(&a); x = 1;\nsink(x); pthread_mutex_unlock(&a);"},
    {FACT_DEADLOCK,
     "pthread_mutex_lock(p ? &a : &b);\npthread_mutex_lock(p ? &b : &a);\n"
     "pthread_mutex_unlock(&a); pthread_mutex_unlock(&b);",
     "pthread_mutex_lock(&a);\npthread_mutex_lock(&b);\n"
     "pthread_mutex_unlock(&a); pthread_mutex_unlock(&b);"},
    {FACT_FAILURE, "x++;\nassert(x < 2);", "x = 1;\nassert(x < 2);"},
    {FALSE_FAILURE, "assert(x == 0);", "assert(x == 1);"},
};

static const char *program_around(const char *body)
{
    return formatted("%sstatic int x; static pthread_mutex_t a, b;\n"
                     "static void *twin(void *p) {\n%s\nreturn 0; }\n"
                     "int main(void) { pthread_t t; pthread_create(&t, 0, twin, &x); twin(0); }\n",
                     file_text(FOLDER "/prelude.h"), body);
}

START_TEST(a_wrong_answer_is_noticed)
{
    struct task task = {0};
    struct pool *pool = pool_new(&task);
    const char *run = program_around(LIES[_i].run), *analysed = program_around(LIES[_i].analysed);
    const struct result honest = judge(pool, run, run);
    for (uint32_t kind = 0; kind < FAULT_KINDS; kind++)
        ck_assert_pstr_eq(honest.faults[kind], NULL);
    ck_assert_ptr_nonnull(judge(pool, run, analysed).faults[LIES[_i].kind]);
    task_release(&task);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("generated");
    if (getenv("PROGRAM")) {
        tcase_add_test(add_case(suite, "given"), a_given_program_agrees);
        return run_suite(suite);
    }
    TCase *sample = add_case(suite, "sample");
    if (getenv("SEEDS"))
        tcase_set_timeout(sample, 0);
    tcase_add_test(sample, every_fact_is_reported);
    tcase_add_loop_test(add_case(suite, "teeth"), a_wrong_answer_is_noticed, 0, (int)LENGTH(LIES));
    return run_suite(suite);
}
