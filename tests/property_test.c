/* Compares the engine with every interleaving, on random programs and random gen/kill problems.
 * SEEDS=N in the environment tries N programs of each shape. */
#include "analyses/program/program.h"
#include "tests/interleave.h"
#include "tests/support.h"

#include <stdlib.h>

enum statement { PLAIN, SECTION, BRANCH, LOOP, CALL, LEAVE, CROSSING, SPAWN, JOIN, STATEMENTS };

/* What the programs of one kind are made of. */
static const struct shape {
    const char *name;
    uint32_t odds[STATEMENTS];
    uint32_t helpers, routines, size; /* functions, and the statements of each */
    uint32_t creates;                 /* that main begins with */
    bool is_exact;                    /* at least half of them must be */
    bool recurses;
} SHAPES[] = {
    {"flat", {4, 4, 1, 1}, 0, 2, 5, 2, true, false},
    {"tangled", {1, 5}, 0, 1, 9, 1, true, false},
    {"twice", {2, 5, 1}, 0, 1, 7, 2, true, false},
    {"calls", {3, 5, 1, 1, 4, 1}, 3, 1, 5, 1, true, false},
    {"recursion", {3, 3, 2, 0, 4, 1}, 2, 1, 4, 1, false, true},
    {"unnested", {2, 3, 1, 1, 1, 0, 4}, 1, 1, 6, 1, false, false},
    {"joins", {5, 2, 1, 1, 1, 1, 0, 4, 5}, 1, 3, 5, 0, false, false},
    {"joins-unlocked", {5, 0, 1, 1, 2, 1, 0, 4, 5}, 2, 3, 5, 1, false, true},
    {"creates", {5, 3, 1, 0, 1, 0, 0, 3}, 1, 2, 4, 1, false, false},
};

enum { WRAPPERS = 2 * TOY_LOCKS, DEFAULT_SEEDS = 40, ROOM = 70 };

/* The engine lets other threads run between a synchronising step and its effect, which is sound but
 * not exact. Such steps leave these facts alone. */
static const uint64_t EXACT_FACTS = UINT64_MAX >> TOY_FACTS / 4;

struct maker {
    const struct shape *shape;
    struct toy *toy;
    uint64_t random;
    uint32_t last, budget;
    uint32_t takes[TOY_FUNCTIONS]; /* the locks of each function and its callees, as bits */
    uint32_t creates[TOY_CREATES], create_count;
};

static uint32_t pick(struct maker *maker, uint32_t bound)
{
    return random_below(&maker->random, bound);
}

static void connect(struct toy *toy, uint32_t from, uint32_t to)
{
    if (from != NONE)
        toy->steps[from].next[toy->steps[from].next_count++] = to;
}

static uint32_t add_step(struct maker *maker, lf_action action, uint32_t operand)
{
    struct toy *toy = maker->toy;
    ck_assert_uint_lt(toy->step_count, TOY_STEPS);
    toy->steps[toy->step_count] = (struct toy_step){
        .function = toy->function_count - 1, .action = action, .operand = operand};
    connect(toy, maker->last, toy->step_count);
    maker->last = action == LF_RETURN ? NONE : toy->step_count;
    return toy->step_count++;
}

static void begin_function(struct maker *maker)
{
    maker->toy->entries[maker->toy->function_count++] = maker->toy->step_count;
    maker->budget = maker->shape->size;
}

static void add_lock_step(struct maker *maker, lf_action action, uint32_t lock)
{
    maker->takes[maker->toy->function_count - 1] |= 1U << lock;
    if (maker->shape->helpers && pick(maker, 3) == 0)
        add_step(maker, LF_CALL, 2 * lock + (action == LF_UNLOCK));
    else
        add_step(maker, action, lock);
}

static void add_spawn(struct maker *maker, uint32_t routine)
{
    if (maker->create_count == TOY_CREATES)
        return;
    const uint32_t step = add_step(maker, LF_CREATE, WRAPPERS + maker->shape->helpers + routine);
    maker->toy->steps[step].handle = maker->create_count;
    maker->creates[maker->create_count++] = step;
}

static void add_join(struct maker *maker)
{
    if (maker->create_count == 0)
        return;
    const uint32_t handle =
        pick(maker, 2) ? maker->create_count - 1 : pick(maker, maker->create_count);
    if (maker->toy->steps[maker->creates[handle]].function + 1 == maker->toy->function_count ||
        pick(maker, 4) == 0)
        maker->toy->steps[add_step(maker, LF_JOIN, maker->creates[handle])].handle = handle;
}

static void add_call(struct maker *maker, uint32_t held)
{
    const uint32_t self = maker->toy->function_count - 1;
    const uint32_t callee = WRAPPERS + pick(maker, maker->shape->helpers);
    if (callee > self || (callee == self && !maker->shape->recurses) || maker->takes[callee] & held)
        return;
    maker->takes[self] |= maker->takes[callee];
    const uint32_t fork = callee == self ? add_step(maker, LF_OTHER, 0) : NONE;
    add_step(maker, LF_CALL, callee);
    if (fork != NONE)
        connect(maker->toy, fork, add_step(maker, LF_OTHER, 0));
}

static void add_block(struct maker *maker, uint32_t held);

static void add_section(struct maker *maker, uint32_t held, bool crosses)
{
    const uint32_t first = pick(maker, TOY_LOCKS),
                   second = (first + 1 + pick(maker, 2)) % TOY_LOCKS;
    if (held & 1U << first || (crosses && held & 1U << second))
        return;
    add_lock_step(maker, LF_LOCK, first);
    add_block(maker, held | 1U << first);
    if (crosses)
        add_lock_step(maker, LF_LOCK, second);
    add_lock_step(maker, LF_UNLOCK, first);
    if (!crosses)
        return;
    add_block(maker, held | 1U << second);
    add_lock_step(maker, LF_UNLOCK, second);
}

static void add_choice(struct maker *maker, uint32_t held, enum statement statement)
{
    const uint32_t fork = add_step(maker, LF_OTHER, 0);
    add_block(maker, held);
    if (statement == LOOP) {
        connect(maker->toy, add_step(maker, LF_OTHER, 0), fork);
        add_step(maker, LF_OTHER, 0);
        return;
    }
    if (statement == LEAVE && !held)
        add_step(maker, LF_RETURN, 0);
    const uint32_t other = maker->last;
    maker->last = fork;
    add_block(maker, held);
    connect(maker->toy, other, add_step(maker, LF_OTHER, 0));
}

static void add_statement(struct maker *maker, uint32_t held)
{
    const struct shape *shape = maker->shape;
    const uint32_t before = maker->toy->function_count - 1 - WRAPPERS; /* helpers, then routines */
    uint32_t total = 0;
    enum statement statement = PLAIN;
    for (uint32_t i = 0; i < STATEMENTS; i++)
        total += shape->odds[i];
    for (uint32_t roll = pick(maker, total); roll >= shape->odds[statement]; statement++)
        roll -= shape->odds[statement];
    maker->budget--;
    if (statement == SECTION || statement == CROSSING)
        add_section(maker, held, statement == CROSSING);
    else if (statement == BRANCH || statement == LOOP || statement == LEAVE)
        add_choice(maker, held, statement);
    else if (statement == CALL)
        add_call(maker, held);
    else if (statement == JOIN)
        add_join(maker);
    else if (statement == SPAWN && before > shape->helpers)
        add_spawn(maker, pick(maker, before - shape->helpers));
    else if (statement == SPAWN && shape->recurses && pick(maker, 3) == 0)
        add_spawn(maker, 0);
    else
        add_step(maker, LF_OTHER, 0);
}

/* Recursion is as deep as a function's few statements. */
static void add_block(struct maker *maker, uint32_t held)
{
    while (maker->budget > 0 && maker->toy->step_count < TOY_STEPS - ROOM && pick(maker, 4) > 0)
        add_statement(maker, held);
}

static void add_function(struct maker *maker, uint32_t creates)
{
    begin_function(maker);
    add_step(maker, LF_OTHER, 0);
    for (uint32_t i = 0; i < creates; i++)
        add_spawn(maker, (maker->shape->routines - 1 + i) % maker->shape->routines);
    while (maker->budget > 0 && maker->toy->step_count < TOY_STEPS - ROOM)
        add_statement(maker, 0);
    add_step(maker, LF_RETURN, 0);
}

/* Few steps generate a fact and many kill it, so that order matters; or the reverse, for a must
 * problem. */
static void add_effects(struct maker *maker)
{
    struct toy *toy = maker->toy;
    for (uint32_t fact = 0; fact < TOY_FACTS; fact++) {
        const uint32_t rare = pick(maker, toy->step_count), sparseness = 2 + pick(maker, 10);
        for (uint32_t i = 0; i < toy->step_count; i++) {
            if (toy->steps[i].action >= LF_LOCK && EXACT_FACTS >> fact & 1)
                continue;
            const uint64_t few = i == rare || pick(maker, toy->step_count) == 0;
            const uint64_t many = pick(maker, sparseness) == 0;
            toy->steps[i].gen |= (fact % 2 ? few : many) << fact;
            toy->steps[i].kill |= (fact % 2 ? many : few) << fact;
        }
    }
}

static void make_toy(struct toy *toy, const struct shape *shape, uint32_t seed)
{
    struct maker maker = {.shape = shape, .toy = toy, .random = seed, .last = NONE};
    toy->step_count = toy->function_count = 0;
    for (uint32_t wrapper = 0; wrapper < WRAPPERS; wrapper++) {
        begin_function(&maker);
        if (shape->helpers)
            add_step(&maker, wrapper % 2 ? LF_UNLOCK : LF_LOCK, wrapper / 2);
        add_step(&maker, LF_RETURN, 0);
    }
    for (uint32_t i = 0; i < shape->helpers + shape->routines; i++)
        add_function(&maker, 0);
    toy->start = toy->function_count;
    add_function(&maker, shape->creates);
    add_effects(&maker);
}

static lf_program *build(const struct toy *toy)
{
    lf_builder *builder = lf_builder_new();
    for (uint32_t i = 0; i < TOY_LOCKS; i++)
        lf_build_object(builder, "lock");
    for (uint32_t i = 0; i < toy->function_count; i++)
        lf_build_function(builder, "function");
    for (uint32_t i = 0; i < toy->step_count; i++)
        lf_build_step(builder, toy->steps[i].function, toy->steps[i].action, toy->steps[i].operand);
    for (uint32_t i = 0; i < toy->step_count; i++)
        for (uint32_t j = 0; j < toy->steps[i].next_count; j++)
            lf_build_edge(builder, i, toy->steps[i].next[j]);
    lf_error error;
    lf_program *program = lf_builder_finish(builder, toy->start, &error);
    ck_assert_msg(program, "%s", error.message);
    return program;
}

static void declare(lf_program *program, lf_facts *facts, void *context)
{
    (void)program, (void)context;
    for (uint32_t fact = 0; fact < TOY_FACTS; fact++)
        lf_add_fact(facts, "fact", LF_NONE);
}

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    const struct toy *toy = context;
    (void)program;
    for (uint32_t fact = 0; step->step < toy->step_count && fact < TOY_FACTS; fact++) {
        if (toy->steps[step->step].gen >> fact & 1)
            lf_gen(effect, fact);
        if (toy->steps[step->step].kill >> fact & 1)
            lf_kill(effect, fact);
    }
}

/* The program, with what its steps do to one fact. */
static const char *listing(const struct toy *toy, uint32_t fact)
{
    const char *text = "";
    for (uint32_t i = 0; i < toy->step_count; i++) {
        const struct toy_step *step = &toy->steps[i];
        text =
            formatted("%s%u: f%u %s %u%s%s", text, i, step->function, lf_action_name(step->action),
                      step->operand, step->kill >> fact & 1 ? " KILL" : "",
                      step->gen >> fact & 1 ? " GEN" : "");
        for (uint32_t j = 0; j < step->next_count; j++)
            if (step->next[j] != i + 1)
                text = formatted("%s, to %u", text, step->next[j]);
        text = formatted("%s\n", text);
    }
    return text;
}

struct trial {
    struct toy toy;
    lf_program *program;
    const struct interleavings *runs;
    bool is_exact;
};

/* NULL, or the first difference. */
static const char *compare(struct trial *trial, lf_direction direction, lf_merge merge)
{
    const lf_problem problem = {LF_PROBLEM_VERSION, "random", direction, merge,
                                LF_FACT_CUSTOM,     declare,  transfer,  &trial->toy};
    lf_solution *solution = lf_solve(trial->program, &problem, 0, NULL);
    ck_assert_ptr_nonnull(solution);
    const uint64_t *truth = interleavings_solve(trial->runs, direction, merge);
    const char *fault = NULL;
    trial->is_exact = lf_is_exact(trial->program) && interleavings_are_complete(trial->runs);
    for (lf_step step = 0; !fault && step < trial->toy.step_count; step++) {
        const lf_list facts = lf_facts_at(solution, step);
        uint64_t found =
            merge == LF_MUST && lf_step_at(trial->program, step)->is_reached ? UINT64_MAX : 0;
        for (uint32_t i = 0; i < facts.count; i++)
            found ^= UINT64_C(1) << facts.at[i];
        const uint64_t unsound = truth[step] & ~found;
        const uint64_t wrong = unsound           ? unsound
                               : trial->is_exact ? found & ~truth[step] & EXACT_FACTS
                                                 : 0;
        if (wrong)
            fault = formatted("%s %s is %s at step %u of\n%s",
                              direction == LF_FORWARD ? "forward" : "backward",
                              merge == LF_MAY ? "may" : "must", unsound ? "unsound" : "inexact",
                              step, listing(&trial->toy, (uint32_t)__builtin_ctzll(wrong)));
    }
    lf_solution_free(solution);
    return fault;
}

/* Solves all four kinds of problem on one program. NULL, or the first difference. */
static const char *try_seed(const struct shape *shape, uint32_t seed, uint32_t skipped_tests,
                            uint32_t *exact_count)
{
    struct task task = {0};
    struct trial trial;
    const char *fault = NULL;
    make_toy(&trial.toy, shape, seed);
    trial.program = build(&trial.toy);
    trial.program->paths->histories.skipped_tests = skipped_tests;
    trial.runs = interleave(pool_new(&task), &trial.toy);
    for (uint32_t kind = 0; !fault && kind < 4; kind++)
        fault = compare(&trial, kind / 2, kind % 2);
    *exact_count += trial.is_exact;
    lf_program_free(trial.program);
    task_release(&task);
    return fault;
}

START_TEST(agrees_with_every_interleaving)
{
    const char *asked = getenv("SEEDS");
    const uint32_t seeds = asked ? (uint32_t)strtoul(asked, NULL, 10) : DEFAULT_SEEDS;
    uint32_t exact_count = 0;
    for (uint32_t seed = 0; seed < seeds; seed++) {
        const char *fault = try_seed(&SHAPES[_i], seed, 0, &exact_count);
        ck_assert_msg(!fault, "%s, seed %u: %.3500s", SHAPES[_i].name, seed, fault);
    }
    ck_assert_uint_ge(exact_count, SHAPES[_i].is_exact ? seeds / 2 : 0);
}
END_TEST

START_TEST(each_part_of_the_composer_is_needed)
{
    static const enum run_test PARTS[] = {TEST_FAH, TEST_BAH, TEST_ACQ};
    enum { MOST_SEEDS = 2000 };
    const struct shape *tangled = &SHAPES[1];
    const char *fault = NULL;
    uint32_t seed = 0, exact_count = 0;
    while (seed < MOST_SEEDS && !(fault = try_seed(tangled, seed, PARTS[_i], &exact_count)))
        seed++;
    ck_assert_msg(fault, "no program needs part %u", PARTS[_i]);
    assert_contains(fault, "inexact");
    ck_assert(!try_seed(tangled, seed, 0, &exact_count));
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("property");
    for (int i = 0; i < (int)LENGTH(SHAPES); i++)
        tcase_add_loop_test(add_case(suite, SHAPES[i].name), agrees_with_every_interleaving, i,
                            i + 1);
    tcase_add_loop_test(add_case(suite, "teeth"), each_part_of_the_composer_is_needed, 0, 3);
    return run_suite(suite);
}
