/* Tests core/ against plain bitmaps, matrices and arrays. */
#include "core/genkill.h"
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>

static struct task task;
static struct pool *pool;

static void set_up(void)
{
    pool = pool_new(&task);
}

static void tear_down(void)
{
    task_release(&task);
}

/* ---- Sets ------------------------------------------------------------------------------------ */

enum { UNIVERSE = 700, SAMPLES = 24, SET_ROUNDS = 1500 };

struct sample {
    set_id set;
    bool has[UNIVERSE];
};

/* Members are dense at first, then spread over all that an index can be. */
static uint32_t member_at(uint32_t index)
{
    return index < 600 ? index : index == UNIVERSE - 1 ? NONE - 1 : 600 + (index - 600) * 21000001;
}

static void check_sample(struct sets *sets, const struct sample *sample)
{
    ids wanted = {0}, listed = {0};
    uint32_t mistakes = 0;
    for (uint32_t i = 0; i < UNIVERSE; i++) {
        mistakes += set_has(sets, sample->set, member_at(i)) != sample->has[i];
        if (sample->has[i])
            PUSH(pool, wanted, member_at(i));
    }
    ck_assert_uint_eq(mistakes, 0);
    set_list(sets, sample->set, pool, &listed);
    ck_assert_uint_eq(listed.count, wanted.count);
    ck_assert_uint_eq(set_count(sets, sample->set), wanted.count);
    ck_assert_uint_eq(set_first(sets, sample->set), wanted.count ? wanted.at[0] : NONE);
    uint32_t visited = 0, agreeing = 0;
    FOR_SET (member, sets, sample->set) {
        agreeing += member == wanted.at[visited] && member == listed.at[visited];
        visited++;
    }
    ck_assert_uint_eq(agreeing, wanted.count);
    ck_assert_uint_eq(set_from(sets, wanted.at, wanted.count), sample->set);
    DROP(pool, wanted);
    DROP(pool, listed);
}

static void check_relations(const struct sets *sets, const struct sample *a, const struct sample *b)
{
    uint32_t common = 0, only_a = 0;
    for (uint32_t i = 0; i < UNIVERSE; i++) {
        common += a->has[i] && b->has[i];
        only_a += a->has[i] && !b->has[i];
    }
    ck_assert_uint_eq(set_count_common(sets, a->set, b->set), common);
    ck_assert(set_meets(sets, a->set, b->set) == (common > 0));
    ck_assert(set_within(sets, a->set, b->set) == (only_a == 0));
    ck_assert((a->set == b->set) == !memcmp(a->has, b->has, sizeof a->has));
}

static struct sample fresh_sample(struct sets *sets, uint64_t *random)
{
    struct sample sample = {EMPTY, {0}};
    uint32_t members[40], count = random_below(random, LENGTH(members));
    if (random_below(random, 3) == 0) {
        const uint32_t first = random_below(random, 600);
        count = random_below(random, 600 - first);
        memset(sample.has + first, true, count);
        sample.set = set_range(sets, first, count);
        return sample;
    }
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t index = random_below(random, UNIVERSE);
        sample.has[index] = true;
        members[i] = member_at(index);
    }
    sample.set = set_from(sets, members, count);
    return sample;
}

START_TEST(sets_agree_with_bitmaps)
{
    static set_id (*const OPERATIONS[])(struct sets *, set_id, set_id) = {set_union, set_intersect,
                                                                          set_minus};
    static const bool RESULTS[][2][2] = {{{0, 1}, {1, 1}}, {{0, 0}, {0, 1}}, {{0, 0}, {1, 0}}};
    struct sets *sets = sets_new(pool);
    struct sample *samples = NEW(pool, struct sample, SAMPLES);
    uint64_t random = 1;
    for (uint32_t round = 0; round < SET_ROUNDS; round++) {
        const struct sample a = samples[random_below(&random, SAMPLES)];
        const struct sample b = samples[random_below(&random, SAMPLES)];
        const uint32_t operation = random_below(&random, LENGTH(OPERATIONS) + 2);
        struct sample *result = &samples[random_below(&random, SAMPLES)];
        check_relations(sets, &a, &b);
        if (operation < LENGTH(OPERATIONS)) {
            result->set = OPERATIONS[operation](sets, a.set, b.set);
            for (uint32_t i = 0; i < UNIVERSE; i++)
                result->has[i] = RESULTS[operation][a.has[i]][b.has[i]];
        } else {
            *result = fresh_sample(sets, &random);
        }
        check_sample(sets, result);
    }
}
END_TEST

/* ---- Graphs ---------------------------------------------------------------------------------- */

START_TEST(components_agree_with_the_closure)
{
    enum { NODES = 24 };
    uint64_t random = (uint64_t)_i;
    bool leads[NODES][NODES] = {{0}}, marks[NODES] = {true};
    pairs edges = {0};
    for (uint32_t i = random_below(&random, 2 * NODES); i > 0; i--) {
        const uint32_t from = random_below(&random, NODES), to = random_below(&random, NODES);
        PUSH(pool, edges, (struct pair){from, to});
        leads[from][to] = true;
    }
    for (uint32_t via = 0; via < NODES; via++)
        for (uint32_t i = 0; i < NODES * NODES; i++)
            leads[i / NODES][i % NODES] |= leads[i / NODES][via] && leads[via][i % NODES];
    const struct rows backward = rows_from(pool, NODES, &edges, true);
    const struct rows graph = rows_reversed(pool, &backward);
    const struct components found = graph_components(pool, &graph);
    graph_spread(pool, &graph, marks);
    for (uint32_t a = 0; a < NODES; a++) {
        ck_assert(found.is_cyclic[a] == leads[a][a]);
        ck_assert(marks[a] == (a == 0 || leads[0][a]));
        ck_assert(a == 0 || found.of[found.nodes[a - 1]] <= found.of[found.nodes[a]]);
        for (uint32_t b = 0; b < NODES; b++) {
            ck_assert((found.of[a] == found.of[b]) == (a == b || (leads[a][b] && leads[b][a])));
            ck_assert(!leads[a][b] || found.of[b] <= found.of[a]);
        }
    }
}
END_TEST

START_TEST(a_long_cycle_needs_no_stack)
{
    enum { NODES = 500000 };
    pairs edges = {0};
    for (uint32_t node = 0; node < NODES; node++)
        PUSH(pool, edges, (struct pair){node, (node + 1) % NODES});
    const struct rows graph = rows_from(pool, NODES, &edges, false);
    ck_assert_uint_eq(graph_components(pool, &graph).count, 1);
}
END_TEST

START_TEST(a_worklist_gives_the_lowest_once)
{
    struct worklist list = worklist_new(pool, 10000);
    static const uint32_t ADDED[] = {9999, 4096, 63, 64, 4096};
    for (uint32_t i = 0; i < LENGTH(ADDED); i++)
        worklist_add(&list, ADDED[i]);
    ck_assert_uint_eq(worklist_take(&list), 63);
    ck_assert_uint_eq(worklist_take(&list), 64);
    ck_assert_uint_eq(worklist_take(&list), 4096);
    worklist_add(&list, 0);
    ck_assert_uint_eq(worklist_take(&list), 0);
    ck_assert_uint_eq(worklist_take(&list), 9999);
    ck_assert_uint_eq(worklist_take(&list), NONE);
}
END_TEST

/* ---- Tables ---------------------------------------------------------------------------------- */

START_TEST(a_map_keeps_its_values_as_it_grows)
{
    enum { KEYS = 5000 };
    struct map map = {0};
    ck_assert_uint_eq(map_get(&map, 0), NONE);
    for (uint32_t i = 0; i < KEYS; i++)
        map_put(pool, &map, pair_key(i, i % 3), i);
    ++*map_at(pool, &map, pair_key(0, 0));
    ck_assert_uint_eq(map.count, KEYS);
    for (uint32_t i = 0; i < KEYS; i++) {
        ck_assert_uint_eq(map_get(&map, pair_key(i, i % 3)), i ? i : 1);
        ck_assert_uint_eq(map_get(&map, pair_key(i, 3)), NONE);
    }
    map_drop(pool, &map);
    ck_assert_uint_eq(map_get(&map, pair_key(1, 1)), NONE);
}
END_TEST

START_TEST(an_interner_tells_prefixes_apart_and_never_moves_them)
{
    static const char ZEROS[300];
    struct interner interner = {0};
    ck_assert_uint_eq(intern_find(&interner, "", 0), NONE);
    const char *first = interned_bytes(&interner, intern(pool, &interner, "abc", 2));
    for (uint32_t size = 0; size < sizeof ZEROS; size++)
        ck_assert_uint_eq(intern(pool, &interner, ZEROS, size), size + 1);
    for (uint32_t size = 0; size < sizeof ZEROS; size++) {
        ck_assert_uint_eq(intern_find(&interner, ZEROS, size), size + 1);
        ck_assert_uint_eq(interned_size(&interner, size + 1), size);
    }
    ck_assert_ptr_eq(interned_bytes(&interner, intern(pool, &interner, "ab", 2)), first);
    ck_assert_str_eq(first, "ab");
}
END_TEST

/* ---- Tasks ----------------------------------------------------------------------------------- */

static void ask_for_too_much(void *unused)
{
    (void)unused;
    pool_alloc(pool_new(&task), SIZE_MAX / 2, 4);
}

static void fail_after_an_inner_failure(void *unused)
{
    ck_assert(!task_run(&task, ask_for_too_much, unused));
    task_fail(&task, FAULT_INPUT, "outer: %s", task.message);
}

static void tick_for_ever(void *unused)
{
    for ((void)unused;;)
        task_tick(&task);
}

static bool is_third_call(void *calls)
{
    return ++*(int *)calls == 3;
}

START_TEST(a_failure_unwinds_to_the_nearest_run)
{
    ck_assert(!task_run(&task, fail_after_an_inner_failure, NULL));
    ck_assert_int_eq(task.fault, FAULT_INPUT);
    ck_assert_str_eq(task.message, "outer: out of memory");
}
END_TEST

START_TEST(each_limit_ends_a_loop)
{
    int calls = 0;
    const struct limits limits[] = {{.deadline = task_clock()},
                                    {.memory_bytes = 1},
                                    {.cancelled = is_third_call, .context = &calls}};
    static const char *const CAUSES[] = {"time limit", "memory limit", "cancelled"};
    for (uint32_t i = 0; i < LENGTH(limits); i++) {
        task.limits = limits[i];
        ck_assert(!task_run(&task, tick_for_ever, NULL));
        assert_contains(task.message, CAUSES[i]);
    }
    task.limits = (struct limits){0};
}
END_TEST

START_TEST(a_pool_outlives_the_task_that_it_left)
{
    struct task other = {0};
    struct pool *moved = pool_new(&other);
    const char *text = pool_format(moved, "%0*d", 5000, 7);
    pool_move(moved, &task);
    task_release(&other);
    ck_assert_uint_eq(strlen(text), 5000);
    for (size_t size = 1; size < 1 << 20; size = 3 * size + 1) {
        const char *block = pool_alloc(moved, size, 1);
        ck_assert((uintptr_t)block % sizeof(uint64_t) == 0 && !block[0] && !block[size - 1]);
    }
}
END_TEST

/* ---- The solver ------------------------------------------------------------------------------ */

/* Nodes 0 to 2 are a procedure that may call itself at 1. Nodes 3 to 6 call it at 3 and 5. */
static const struct link LINKS[] = {{0, 1, NO_NODE}, {0, 2, NO_NODE}, {1, 2, 2},
                                    {3, 4, 2},       {4, 5, NO_NODE}, {5, 6, 2}};
enum { NETWORK_NODES = 7 };

/* Each node generates its own number. The procedure's entry kills 3, and its exit 6. */
static void check_solution(bool is_backward, const uint32_t *wanted)
{
    struct pair calls[] = {{1, 0}, {3, 0}, {5, 0}};
    struct sets *sets = sets_new(pool);
    struct network network;
    set_id facts[NETWORK_NODES] = {0};
    network_index(&network, pool, NETWORK_NODES, LINKS, LENGTH(LINKS), &(pairs){calls, 3, 3});
    network_add_procedure(&network, 0, 3, 0);
    network_add_procedure(&network, 3, 4, 1);
    struct gen_kill problem = gen_kill_new(pool, sets, &network);
    for (node_id node = 0; node < network.count; node++)
        problem.transfers[node].gen = set_of(sets, node);
    problem.transfers[0].kill = set_of(sets, 3);
    problem.transfers[2].kill = set_of(sets, 6);
    gen_kill_summarise(&problem, pool);
    for (enum stage stage = ASCEND; stage <= DESCEND; stage++) {
        struct solver solver = gen_kill_start(&problem, facts, stage, is_backward);
        solver_finish(&solver);
    }
    for (node_id node = 0; node < network.count; node++) {
        uint32_t bits = 0;
        FOR_SET (fact, sets, facts[node])
            bits |= 1U << fact;
        ck_assert_msg(bits == wanted[node], "node %u has %#x", node, bits);
    }
}

START_TEST(facts_return_only_to_their_own_call)
{
    check_solution(false, (const uint32_t[]){0x3f, 0x37, 0x37, 0, 0x07, 0x17, 0x37});
    check_solution(true, (const uint32_t[]){0x37, 0x37, 0x77, 0x37, 0x27, 0x07, 0});
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("core");
    TCase *all = add_case(suite, "core");
    tcase_add_checked_fixture(all, set_up, tear_down);
    tcase_add_test(all, sets_agree_with_bitmaps);
    tcase_add_loop_test(all, components_agree_with_the_closure, 0, 20);
    tcase_add_test(all, a_long_cycle_needs_no_stack);
    tcase_add_test(all, a_worklist_gives_the_lowest_once);
    tcase_add_test(all, a_map_keeps_its_values_as_it_grows);
    tcase_add_test(all, an_interner_tells_prefixes_apart_and_never_moves_them);
    tcase_add_test(all, a_failure_unwinds_to_the_nearest_run);
    tcase_add_test(all, each_limit_ends_a_loop);
    tcase_add_test(all, a_pool_outlives_the_task_that_it_left);
    tcase_add_test(all, facts_return_only_to_their_own_call);
    return run_suite(suite);
}
