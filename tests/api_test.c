/* Tests the public interface as a program that links the library would use it. */
#include "tests/support.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char PROGRAM[] = "#include <pthread.h>\n"
                              "static pthread_mutex_t outer, inner;\n"
                              "static int x, cells[4], *aim;\n"
                              "static void *work(void *unused) {\n"
                              "    pthread_mutex_lock(&outer);\n"
                              "    pthread_mutex_lock(&inner);\n"
                              "    x = 1;\n" /* line 7 */
                              "    pthread_mutex_unlock(&inner);\n"
                              "    cells[x] = x + 1;\n" /* 9 */
                              "    pthread_mutex_unlock(&outer);\n"
                              "    *aim = cells[x];\n" /* 11 */
                              "    return unused; }\n"
                              "int main(int count, char **words) {\n"
                              "    pthread_t handle; aim = count ? cells + count : &x;\n"
                              "    x = 2;\n" /* 15 */
                              "    pthread_create(&handle, 0, work, 0);\n"
                              "    cells[1] = *aim;\n" /* 17 */
                              "    pthread_join(handle, 0);\n"
                              "    x = 3;\n" /* 19 */
                              "    return x; }\n";

static const lf_source SOURCE = {"test.c", PROGRAM, sizeof PROGRAM - 1};
static const lf_options OPTIONS = {.size = sizeof OPTIONS, .sources = &SOURCE, .source_count = 1};

static lf_step write_at(lf_program *program, uint32_t line)
{
    for (lf_step step = 0; step < lf_step_count(program); step++)
        if (lf_step_at(program, step)->action == LF_WRITE &&
            lf_place_matches(program, lf_step_at(program, step)->place, "test.c", line, 0))
            return step;
    ck_abort_msg("no write on line %u", line);
}

static const char *names_of(lf_program *program, lf_list objects)
{
    const char *names = "";
    for (uint32_t i = 0; i < objects.count; i++)
        names = formatted("%s%s ", names, lf_object_at(program, objects.at[i])->name);
    return names;
}

static bool list_has(lf_list list, uint32_t member)
{
    while (list.count > 0 && list.at[list.count - 1] != member)
        list.count--;
    return list.count > 0;
}

static void expect_refusal(const lf_options *options, lf_status status, const char *cause)
{
    lf_error error;
    ck_assert_ptr_null(lf_load(options, &error));
    assert_contains(error.message, cause);
    ck_assert_int_eq(error.status, status);
    ck_assert_ptr_null(lf_load(options, NULL));
}

START_TEST(bad_input_is_refused_with_its_cause)
{
    static const struct {
        lf_source source;
        const char *cause;
    } INPUTS[] = {{{"broken.c", "int main( {", 11}, "broken.c:1"},
                  {{"idle.c", "int x;", 6}, "no function 'main'"},
                  {{"no/such.c", NULL, 0}, "no/such.c"}};
    lf_options options = OPTIONS;
    for (size_t i = 0; i < sizeof INPUTS / sizeof *INPUTS; i++) {
        options.sources = &INPUTS[i].source;
        expect_refusal(&options, LF_BAD_INPUT, INPUTS[i].cause);
    }
    options = OPTIONS;
    options.models = &(lf_source){"own.models", "lockflow-models 1\nf: lokc 1\n", 28};
    options.model_count = 1;
    expect_refusal(&options, LF_BAD_INPUT, "own.models:2");
}
END_TEST

START_TEST(bad_options_are_refused)
{
    lf_options options = OPTIONS;
    expect_refusal(NULL, LF_BAD_USAGE, "size");
    expect_refusal(&(lf_options){0}, LF_BAD_USAGE, "size");
    expect_refusal(&(lf_options){.size = sizeof options}, LF_BAD_USAGE, "no input");
    options.sources = &(lf_source){NULL, "", 0};
    expect_refusal(&options, LF_BAD_USAGE, "no name");
    options = OPTIONS;
    options.entry_count = options.flag_count = 1;
    expect_refusal(&options, LF_BAD_USAGE, "NULL");
    options.flag_count = 0;
    options.entries = (const char *[]){"absent"};
    expect_refusal(&options, LF_BAD_USAGE, "absent");
}
END_TEST

START_TEST(options_of_other_versions_are_understood)
{
    struct {
        lf_options known;
        uint64_t later;
    } options = {OPTIONS, 1};
    options.known.size = sizeof options;
    expect_refusal(&options.known, LF_BAD_USAGE, "does not have");
    options.later = 0;
    lf_program *newer = lf_load(&options.known, NULL);
    options.known.size = offsetof(lf_options, timeout);
    options.known.timeout = 1e-9; /* past the end, so never read */
    lf_program *older = lf_load(&options.known, NULL);
    ck_assert(newer && older);
    lf_program_free(newer);
    lf_program_free(older);
}
END_TEST

START_TEST(a_source_in_memory_is_copied_up_to_its_length)
{
    char text[] = "int main(void) { return 0; }\nnot C";
    lf_options options = OPTIONS;
    options.sources = &(lf_source){"kept.c", text, strcspn(text, "\n")};
    lf_program *program = lf_load(&options, NULL);
    ck_assert_ptr_nonnull(program);
    memset(text, '?', sizeof text);
    ck_assert_str_eq(lf_source_line(program, "kept.c", 1), "int main(void) { return 0; }");
    ck_assert_ptr_null(lf_source_line(program, "kept.c", 2));
    lf_program_free(program);
}
END_TEST

static bool has_run_out(void *polls)
{
    return atomic_fetch_sub((atomic_int *)polls, 1) <= 0;
}

/* The leak checker sees that each way out frees all. */
START_TEST(work_can_be_cancelled_at_every_poll)
{
    atomic_int polls;
    lf_options options = OPTIONS;
    options.cancelled = has_run_out;
    options.context = &polls;
    int allowed = 0;
    for (bool is_done = false; !is_done; allowed++) {
        lf_error error;
        polls = allowed;
        lf_program *program = lf_load(&options, &error);
        lf_chains *chains = program ? lf_chains_new(program, &lf_reaching, 0, &error) : NULL;
        is_done = chains != NULL;
        ck_assert(is_done || error.status == LF_CANCELLED);
        polls = 1000;
        if (program && !is_done)
            ck_assert(!lf_program_check(program, NULL) && !lf_solve(program, &lf_live, 0, NULL));
        lf_chains_free(chains);
        lf_program_free(program);
    }
    ck_assert_int_gt(allowed, 5);
}
END_TEST

START_TEST(limits_end_the_work)
{
    lf_options options = OPTIONS;
    options.timeout = 1e-9;
    expect_refusal(&options, LF_LIMIT, "time limit");
    options = OPTIONS;
    options.max_memory = 1;
    expect_refusal(&options, LF_LIMIT, "memory limit");
}
END_TEST

struct watcher {
    pthread_t caller;
    const char *phases;
};

static void note_progress(void *context, const char *phase, uint32_t done, uint32_t total)
{
    struct watcher *watcher = context;
    ck_assert(pthread_equal(pthread_self(), watcher->caller) && (total == 0 || done <= total));
    watcher->phases = formatted("%s %s", watcher->phases, phase);
}

START_TEST(progress_comes_on_the_callers_thread)
{
    struct watcher watcher = {pthread_self(), ""};
    lf_options options = OPTIONS;
    options.jobs = 2;
    options.progress = note_progress;
    options.context = &watcher;
    lf_program *program = lf_load(&options, NULL);
    assert_contains(watcher.phases, "pointers");
    assert_lacks(watcher.phases, "solve");
    lf_solution_free(lf_solve(program, &lf_live, 0, NULL));
    assert_contains(watcher.phases, "solve");
    lf_program_free(program);
}
END_TEST

START_TEST(steps_know_their_locks_and_threads)
{
    lf_program *program = load_text(PROGRAM);
    const lf_step nested = write_at(program, 7), beside = write_at(program, 17);
    ck_assert_uint_eq(lf_locks_held(program, nested).count, 2);
    ck_assert_str_eq(names_of(program, lf_locks_held(program, write_at(program, 9))), "outer ");
    ck_assert_uint_eq(lf_locks_held(program, write_at(program, 11)).count, 0);
    ck_assert(lf_may_happen_in_parallel(program, nested, beside));
    ck_assert(lf_may_happen_in_parallel(program, beside, nested));
    ck_assert(!lf_may_happen_in_parallel(program, nested, nested));
    ck_assert(!lf_may_happen_in_parallel(program, nested, write_at(program, 15)));
    ck_assert(!lf_may_happen_in_parallel(program, nested, write_at(program, 19)));
    ck_assert_uint_eq(lf_threads_at(program, nested).count, 1);
    const lf_thread_info *thread = lf_thread_at(program, lf_threads_at(program, nested).at[0]);
    ck_assert_str_eq(thread->name, "work");
    ck_assert(thread->place.line == 16 && thread->is_joined && !thread->is_many);
    ck_assert_uint_eq(lf_lock_order_count(program), 1);
    ck_assert(lf_object_matches(program, lf_lock_order_at(program, 0)->held, "outer"));
    ck_assert(lf_object_matches(program, lf_lock_order_at(program, 0)->taken, "inner"));
    lf_program_free(program);
}
END_TEST

START_TEST(indices_out_of_range_give_nothing)
{
    lf_program *program = load_text(PROGRAM);
    lf_chains *chains = lf_chains_new(program, &lf_reaching, 0, NULL);
    lf_solution *live = lf_solve(program, &lf_live, 0, NULL);
    const uint32_t far = LF_NONE;
    ck_assert(!lf_function_at(program, far) && !lf_object_at(program, far) &&
              !lf_step_at(program, far) && !lf_thread_at(program, far) &&
              !lf_expression_at(program, far) && !lf_file_at(program, far) &&
              !lf_note(program, far) && !lf_lock_order_at(program, far) &&
              !lf_approximation_at(program, far) && !lf_measure_at(program, far));
    ck_assert(!lf_successors(program, far).count && !lf_locks_held(program, far).count &&
              !lf_threads_at(program, far).count && !lf_may_happen_in_parallel(program, 0, far) &&
              !lf_object_matches(program, far, "x"));
    ck_assert(!lf_use_at(chains, far) && !lf_definition_at(chains, far) &&
              !lf_definitions_of(chains, far).count && !lf_uses_of(chains, far).count);
    ck_assert(!lf_facts_at(live, far).count && !lf_holds(live, 0, far) && !lf_fact_name(live, far));
    lf_solution_free(live);
    lf_chains_free(chains);
    lf_program_free(program);
}
END_TEST

START_TEST(chains_agree_both_ways_and_with_their_count)
{
    lf_program *program = load_text(PROGRAM);
    lf_chains *chains = lf_chains_new(program, &lf_reaching, 0, NULL);
    uint64_t all = 0, shared = 0, remote = 0, reversed = 0;
    for (lf_use use = 0; use < lf_use_count(chains); use++) {
        const lf_list list = lf_definitions_of(chains, use);
        const lf_list crossing = lf_cross_thread_definitions_of(chains, use);
        const lf_object object = lf_use_at(chains, use)->object;
        all += list.count;
        shared += lf_object_at(program, object)->is_shared ? list.count : 0;
        for (uint32_t i = 0; i < list.count; i++) {
            ck_assert_uint_eq(lf_definition_at(chains, list.at[i])->object, object);
            ck_assert(list_has(lf_uses_of(chains, list.at[i]), use));
        }
        for (uint32_t i = 0; i < crossing.count; i++, remote++)
            ck_assert(list_has(list, crossing.at[i]));
    }
    for (lf_definition definition = 0; definition < lf_definition_count(chains); definition++)
        reversed += lf_uses_of(chains, definition).count;
    ck_assert(0 < remote && remote < shared && shared < all);
    ck_assert_uint_eq(reversed, all);
    ck_assert_uint_eq(lf_pair_count(chains, false), all);
    ck_assert_uint_eq(lf_pair_count(chains, true), shared);
    lf_chains_free(chains);
    lf_program_free(program);
}
END_TEST

START_TEST(the_three_ways_to_ask_for_facts_agree)
{
    const lf_problem *const problems[] = {&lf_live, &lf_uninit, &lf_available, &lf_busy};
    lf_program *program = load_text(PROGRAM);
    for (size_t i = 0; i < sizeof problems / sizeof(void *); i++) {
        lf_solution *solution = lf_solve(program, problems[i], 0, NULL);
        uint32_t total = 0;
        for (lf_step step = 0; step < lf_step_count(program); step++) {
            total += lf_fact_count_at(solution, step);
            for (lf_fact fact = 0; fact < lf_fact_count(solution); fact++) {
                const bool holds = lf_holds(solution, step, fact);
                ck_assert(holds == list_has(lf_facts_at(solution, step), fact));
            }
            const uint32_t count = lf_fact_count_at(solution, step);
            ck_assert_uint_eq(lf_facts_at(solution, step).count, count);
        }
        ck_assert_uint_gt(total, 0);
        lf_solution_free(solution);
    }
    lf_program_free(program);
}
END_TEST

static void generate_a_stranger(lf_program *program, const lf_step_info *step, lf_effect *effect,
                                void *context)
{
    (void)program, (void)step, (void)context;
    lf_gen(effect, LF_NONE);
}

START_TEST(a_bad_problem_is_refused_and_spoils_nothing)
{
    lf_problem problems[] = {lf_live, lf_live, lf_live, lf_reaching};
    static const char *const CAUSES[] = {"version", "transfer", "does not have", "LF_FORWARD"};
    problems[0].version++;
    problems[1].transfer = NULL;
    problems[2].transfer = generate_a_stranger;
    problems[3].direction = LF_BACKWARD;
    lf_program *program = load_text(PROGRAM);
    lf_error error;
    for (size_t i = 0; i < sizeof problems / sizeof *problems; i++) {
        ck_assert_ptr_null(lf_solve(program, &problems[i], 0, &error));
        ck_assert_int_eq(error.status, LF_BAD_USAGE);
        assert_contains(error.message, CAUSES[i]);
    }
    ck_assert(!lf_solve(program, NULL, 0, NULL) && !lf_chains_new(program, &lf_live, 0, NULL));
    lf_solution *live = lf_solve(program, &lf_live, 0, NULL);
    ck_assert(live && !lf_find_uninitialized(live, &error) && lf_program_check(program, NULL));
    lf_solution_free(live);
    lf_program_free(program);
}
END_TEST

START_TEST(each_mistake_in_building_is_reported)
{
    static const struct {
        lf_action action;
        uint32_t operand, edge_from, edge_to;
        lf_function start;
        const char *cause;
    } BUILDS[] = {{LF_WRITE, 0, 0, 1, 0, NULL},
                  {LF_WRITE, 5, 0, 1, 0, "no object"},
                  {LF_CALL, 5, 0, 1, 0, "no function"},
                  {LF_JOIN, 1, 0, 1, 0, "no create"},
                  {(lf_action)99, 0, 0, 1, 0, "no such action"},
                  {LF_OTHER, 0, 0, 9, 0, "no such step"},
                  {LF_OTHER, 0, 0, 2, 0, "leaves its function"},
                  {LF_OTHER, 0, 1, 0, 0, "leaves a return"},
                  {LF_OTHER, 0, 0, 1, 7, "no such function"}};
    for (size_t i = 0; i < sizeof BUILDS / sizeof *BUILDS; i++) {
        lf_builder *builder = lf_builder_new();
        const lf_function first = lf_build_function(builder, "first");
        lf_error error;
        lf_build_object(builder, "x");
        lf_build_step(builder, first, BUILDS[i].action, BUILDS[i].operand);
        lf_build_step(builder, first, LF_RETURN, 0);
        lf_build_step(builder, lf_build_function(builder, "second"), LF_RETURN, 0);
        lf_build_edge(builder, BUILDS[i].edge_from, BUILDS[i].edge_to);
        lf_program *program = lf_builder_finish(builder, BUILDS[i].start, &error);
        ck_assert((program == NULL) == (BUILDS[i].cause != NULL));
        if (!program)
            assert_contains(error.message, BUILDS[i].cause);
        lf_program_free(program);
    }
}
END_TEST

struct job {
    lf_options options;
    uint64_t digest;
};

static void *digest_chains(void *argument)
{
    struct job *job = argument;
    lf_program *program = lf_load(&job->options, NULL);
    lf_chains *chains = program ? lf_chains_new(program, &lf_reaching, 0, NULL) : NULL;
    for (lf_use use = 0; chains && use < lf_use_count(chains); use++) {
        const lf_list list = lf_definitions_of(chains, use);
        job->digest = job->digest * 31 + lf_use_at(chains, use)->place.line;
        for (uint32_t i = 0; i < list.count; i++)
            job->digest = job->digest * 31 + list.at[i];
    }
    lf_chains_free(chains);
    lf_program_free(program);
    return NULL;
}

/* Large enough for a solve to use a second thread. */
START_TEST(two_analyses_at_once_agree_for_any_jobs)
{
    enum { FILES = 4, STATEMENTS = 1500 };
    lf_source sources[FILES];
    for (int file = 0; file < FILES; file++) {
        char *text;
        FILE *out = open_memstream(&text, &sources[file].length);
        fprintf(out, "int x[9]; void f%d(int a) { static int y;\n", file);
        for (int i = 0; i < STATEMENTS; i++)
            fputs(i % 100 ? "a = a + 1;\n" : "if (a) x[a] = y; else y = x[1];\n", out);
        fputs("}\n", out);
        fclose(out);
        sources[file].name = formatted("part%d.c", file);
        sources[file].text = formatted("%s", text);
        free(text);
    }
    struct job one = {{sizeof one.options, sources, FILES, .is_library = true, .jobs = 1}, 0};
    struct job three = one;
    three.options.jobs = 3;
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, digest_chains, &one), 0);
    digest_chains(&three);
    pthread_join(thread, NULL);
    ck_assert(one.digest != 0 && one.digest == three.digest);
}
END_TEST

TEST_MAIN("api", bad_input_is_refused_with_its_cause, bad_options_are_refused,
          options_of_other_versions_are_understood, a_source_in_memory_is_copied_up_to_its_length,
          work_can_be_cancelled_at_every_poll, limits_end_the_work,
          progress_comes_on_the_callers_thread, steps_know_their_locks_and_threads,
          indices_out_of_range_give_nothing, chains_agree_both_ways_and_with_their_count,
          the_three_ways_to_ask_for_facts_agree, a_bad_problem_is_refused_and_spoils_nothing,
          each_mistake_in_building_is_reported, two_analyses_at_once_agree_for_any_jobs)
