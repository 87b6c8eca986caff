/* Checks dominators, loops and SSA against brute force on random graphs and programs, and them,
 * induction variables and symbolic values on small functions. */
#include "core/ir/flow_dump.h"
#include "core/ir/induction.h"
#include "tests/flow_support.h"
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_NODES = 14, LONG = 50000 };

/* Never released, and so still reachable when the leak checker looks. */
static struct task task;

static struct rows random_graph(struct pool *pool, uint64_t *seed)
{
    const uint32_t count = 1 + random_below(seed, MOST_NODES);
    pairs edges = {0};
    for (uint32_t node = 1; node < count; node++)
        if (random_below(seed, 8) > 0)
            PUSH(pool, edges, (struct pair){node - 1 - random_below(seed, MIN(node, 2)), node});
    for (uint32_t left = random_below(seed, count + 1); left > 0; left--) {
        const uint32_t from = random_below(seed, count);
        PUSH(pool, edges, (struct pair){from, random_below(seed, count)});
    }
    return rows_from(pool, count, &edges, false);
}

static bool has(uint32_t nodes, uint32_t node)
{
    return nodes >> node & 1;
}

/* The nodes that those of `from` lead to, with themselves, on paths without the `avoided`. */
static uint32_t reach(const struct rows *graph, uint32_t from, uint32_t avoided)
{
    uint32_t reached = from & ~avoided;
    for (uint32_t round = 0; round < graph->count; round++)
        for (uint32_t node = 0; node < graph->count; node++)
            FOR_ROW (next, graph, node)
                reached |= (uint32_t)has(reached, node) << next & ~avoided;
    return reached;
}

static uint32_t dominated(const struct rows *graph, uint32_t node)
{
    return reach(graph, 1, 0) & ~reach(graph, 1, 1U << node);
}

static uint32_t neighbours(const struct rows *graph, uint32_t nodes)
{
    uint32_t found = 0;
    for (uint32_t node = 0; node < graph->count; node++)
        FOR_ROW (next, graph, node)
            found |= (uint32_t)has(nodes, node) << next;
    return found;
}

START_TEST(dominators_match_brute_force)
{
    for (uint64_t round = 0, seed = 1; round < 3000; round++) {
        struct pool *pool = pool_new(&task);
        const struct rows graph = random_graph(pool, &seed), back = rows_reversed(pool, &graph);
        const struct dominators tree = dominators_find(pool, &graph, 0);
        const struct rows frontiers = dominance_frontiers(pool, &tree, &back);
        bool agrees = true;
        for (uint32_t node = 0; node < graph.count; node++) {
            const uint32_t below = dominated(&graph, node), parent = tree.parent[node];
            for (uint32_t other = 0; other < graph.count; other++)
                agrees &= dominates(&tree, node, other) == has(below, other) &&
                          (other == node ||
                           has(dominated(&graph, other), node) ==
                               (parent != NONE && has(dominated(&graph, other), parent)));
            agrees &= neighbours(&frontiers, 1U << node) ==
                      (neighbours(&graph, below) & ~(below & ~(1U << node)));
        }
        ck_assert_msg(agrees, "graph %u", (unsigned)round);
        pool_free(pool);
    }
}
END_TEST

static bool loop_agrees(const struct rows *graph, const struct rows *back,
                        const struct loops *loops, uint32_t head)
{
    const uint32_t below = dominated(graph, head), latches = neighbours(back, 1U << head) & below;
    const loop_id loop = loops->innermost[head];
    if (loop == NO_LOOP || loops->at[loop].head != head)
        return latches == 0;
    const uint32_t body = (reach(back, latches, 1U << head) & below) | 1U << head;
    const loop_id parent = loops->at[loop].parent;
    bool agrees = latches != 0 && neighbours(&loops->latches, 1U << loop) == latches;
    for (uint32_t node = 0; node < graph->count; node++)
        agrees &= loop_contains(loops, loop, node) == has(body, node);
    for (loop_id other = 0; other < loops->count; other++)
        agrees &= other == loop ||
                  loop_contains(loops, other, head) ==
                      (parent != NO_LOOP && loop_contains(loops, other, loops->at[parent].head));
    return agrees;
}

/* Whether a node can run again without the head of its innermost loop, if it has one. */
static bool repeats_in_a_round(const struct rows *graph, const struct loops *loops, uint32_t node)
{
    const loop_id loop = loops->innermost[node];
    const uint32_t head = loop == NO_LOOP ? 0 : 1U << loops->at[loop].head;
    return has(reach(graph, 1, 0), node) &&
           has(reach(graph, neighbours(graph, 1U << node), head), node);
}

START_TEST(loops_match_brute_force)
{
    uint32_t nested = 0, irreducible = 0;
    for (uint64_t round = 0, seed = 2; round < 3000; round++) {
        struct pool *pool = pool_new(&task);
        const struct rows graph = random_graph(pool, &seed), back = rows_reversed(pool, &graph);
        const struct dominators tree = dominators_find(pool, &graph, 0);
        const struct loops loops = loops_find(pool, &graph, &tree);
        bool agrees = true;
        for (uint32_t node = 0; node < graph.count; node++) {
            agrees &= loop_agrees(&graph, &back, &loops, node) &&
                      (loops.is_irreducible[node] || !repeats_in_a_round(&graph, &loops, node));
            irreducible += loops.is_irreducible[node];
        }
        ck_assert_msg(agrees, "graph %u", (unsigned)round);
        nested += loops.count > 1 && loops.at[1].parent == 0;
        pool_free(pool);
    }
    ck_assert_uint_gt(MIN(nested, irreducible), 100);
}
END_TEST

START_TEST(deep_graphs_need_no_stack)
{
    struct pool *pool = pool_new(&task);
    pairs edges = {0};
    for (uint32_t node = 1; node < 20 * LONG; node++) {
        PUSH(pool, edges, (struct pair){node - 1, node});
        if (node >= 10 * LONG)
            PUSH(pool, edges, (struct pair){node, 20 * LONG - 1 - node});
    }
    const struct rows graph = rows_from(pool, 20 * LONG, &edges, false);
    const struct dominators tree = dominators_find(pool, &graph, 0);
    const struct loops loops = loops_find(pool, &graph, &tree);
    ck_assert(dominates(&tree, 1, 20 * LONG - 1));
    ck_assert_uint_eq(loops.count, 10 * LONG);
    ck_assert(loop_contains(&loops, 0, 10 * LONG));
}
END_TEST

/* The function `f` of a C text. */
struct subject {
    const struct flow *flow;
    const struct ssa *ssa;
    const struct function *function;
    function_id id;
    struct symbols symbols;
};

static struct subject subject_of(const char *text)
{
    const struct flow *flow = flow_of_text(
        formatted("int get(void), twice(void); void see(long), at(void *);\n%s", text));
    struct pool *pool = pool_new(&task);
    bool *returns_twice = NEW(pool, bool, flow->functions.count);
    for (function_id id = 0; id < flow->functions.count; id++)
        returns_twice[id] = !strcmp(flow->functions.at[id].name, "twice");
    struct subject subject = {.flow = flow,
                              .ssa = ssa_build(pool, flow, returns_twice),
                              .function = function_named(flow, "f", 0)};
    subject.id = (function_id)(subject.function - flow->functions.at);
    symbols_init(&subject.symbols, pool, subject.ssa);
    ssa_validate(subject.ssa);
    return subject;
}

static const char *random_program(uint64_t *seed)
{
    enum { STATEMENTS = 14 };
    const char *text = "void f(int a) { int b, c;";
    for (uint32_t i = 0; i < STATEMENTS; i++) {
        const char to = "abc"[random_below(seed, 3)], from = "abc"[random_below(seed, 3)];
        const char *const choices[] = {
            formatted("%c = get();", to),
            formatted("%c = %c + 1;", to, from),
            formatted("if (get()) %c = %c;", to, from),
            formatted("see(%c);", from),
            formatted("{ int d; if (get()) d = %c; see(d); }", from),
            formatted("if (%c) goto l%u;", from, random_below(seed, STATEMENTS))};
        text = formatted("%s l%u: %s", text, i, choices[random_below(seed, LENGTH(choices))]);
    }
    return formatted("%s }", text);
}

/* Marks the steps that can run while a register still holds what it did after `from`. */
static void mark_holding(const struct subject *subject, variable_id variable, step_id from,
                         bool *holds)
{
    const struct step *step = flow_step(subject->flow, from);
    for (uint32_t i = 0; i < step->successor_count; i++) {
        const step_id id = flow_successor(subject->flow, step, i);
        const struct step *next = flow_step(subject->flow, id);
        if (holds[id] || (next->kind != STEP_LOAD && ssa_register(subject->ssa, next) == variable))
            continue;
        holds[id] = true;
        mark_holding(subject, variable, id, holds);
    }
}

static bool can_give(const struct subject *subject, struct ssa_definition definition, step_id store,
                     bool *is_visited)
{
    if (definition.phi == NO_PHI || is_visited[definition.phi])
        return definition.store == store;
    is_visited[definition.phi] = true;
    const struct phi *phi = ssa_phi(subject->ssa, subject->id, definition.phi);
    for (uint32_t i = 0; i < phi->operand_count; i++)
        if (can_give(subject, phi->operands[i], store, is_visited))
            return true;
    return false;
}

/* A store must reach just the loads that can get it, and those that see it alone must come before
 * its temporary is set again. */
static bool store_agrees(const struct subject *subject, step_id id, struct pool *pool)
{
    const struct flow *flow = subject->flow;
    const variable_id variable = ssa_register(subject->ssa, flow_step(flow, id));
    const struct expr *value = flow_expr(flow, flow_step(flow, id)->value);
    const temp_id temp = (value->kind == EXPR_TEMP ? value : flow_expr(flow, value->left))->temp;
    const step_id setter = flow->temps.at[temp].definition;
    bool *holds = NEW(pool, bool, flow->steps.count),
         *is_stale = NEW(pool, bool, flow->steps.count), agrees = true;
    mark_holding(subject, variable, id, holds);
    if (setter != NO_STEP && holds[setter])
        mark_holding(subject, variable, setter, is_stale);
    for (step_id at = 0; at < flow->steps.count; at++) {
        const struct step *load = flow_step(flow, at);
        if (load->kind != STEP_LOAD || ssa_register(subject->ssa, load) != variable)
            continue;
        const struct ssa_definition seen = subject->ssa->seen[load->result];
        agrees &= can_give(subject, seen, id, NEW(pool, bool, flow->steps.count)) == holds[at] &&
                  !(seen.store == id && is_stale[at]);
    }
    return agrees;
}

START_TEST(loads_see_the_stores_that_reach_them)
{
    for (uint64_t round = 0, seed = 3; round < 300; round++) {
        const char *text = random_program(&seed);
        const struct subject subject = subject_of(text);
        struct pool *pool = pool_new(&task);
        for (step_id id = subject.function->entry;
             id < subject.function->entry + subject.function->reached_count; id++)
            if (flow_step(subject.flow, id)->kind == STEP_STORE)
                ck_assert_msg(store_agrees(&subject, id, pool), "%s", text);
        pool_free(pool);
    }
}
END_TEST

static const char *ssa_text(const char *source)
{
    const struct subject subject = subject_of(source);
    char *bytes;
    size_t size;
    FILE *out = open_memstream(&bytes, &size);
    ssa_dump_function(out, subject.ssa, subject.id);
    fclose(out);
    const char *text = formatted("%s", bytes);
    free(bytes);
    return text;
}

START_TEST(dumps_loops_and_phis)
{
    ck_assert_str_eq(ssa_text("void f(int n) { for (int i = 0; i < n; i++) see(i); }"),
                     "loop 0: head 4, latches 13\n"
                     "p0: join of i at 4 <- 3 13\n"
                     "5: i <- p0\n6: n <- 1\n10: i <- p0\n12: i <- p0\n");
    assert_contains(ssa_text("void f(int n) { if (n) goto in; while (get()) in: see(1); }"),
                    "irreducible");
}
END_TEST

START_TEST(makes_only_the_phis_that_matter)
{
    assert_lacks(ssa_text("void f(void) { int x = 1; if (get()) x = 2; x = 3; see(x); }"), "p0");
    assert_lacks(ssa_text("void f(void) { int x; if (get()) x = get(); see(x); }"), "p0");
    assert_lacks(ssa_text("void f(void) { int x = 1; at(&x); see(x); }"), "x");
    assert_contains(
        ssa_text("void f(void) { int x; for (;;) { int y = get(); if (y) x = y; see(x); } }"),
        "x <- p");
    assert_contains(ssa_text("void f(void) { for (;;) { int x; see(x); x = 1; } }"),
                    "x <- undefined");
}
END_TEST

START_TEST(a_landing_sees_every_later_store)
{
    ck_assert_str_eq(ssa_text("void f(void) { int x = 1, y = 2; if (twice()) { see(x + y); return; "
                              "} x = 3; get(); x = 4; }"),
                     "p0: landing of x at 7 <- 3 17 21\n11: x <- p0\n12: y <- 5\n");
}
END_TEST

START_TEST(a_partial_store_keeps_the_old_value)
{
    ck_assert_str_eq(ssa_text("void f(_Complex double z) { __real__ z = 1; see(z); }"),
                     "p0: partial of z at 3 <- 1 3\n5: z <- p0\n");
}
END_TEST

/* The argument of the `nth` call that has one. */
static expr_id shown(const struct subject *subject, uint32_t nth)
{
    for (uint32_t node = 0; node < subject->function->reached_count; node++) {
        const struct step *step = flow_step(subject->flow, subject->function->entry + node);
        if (step->argument_count == 1 && nth-- == 0)
            return flow_argument(subject->flow, step, 0);
    }
    ck_abort_msg("too few calls");
    abort();
}

static bool shows_the_same(const char *body)
{
    struct subject subject = subject_of(
        formatted("struct s { int a, b[4]; } g; void f(struct s *p, int i, int j) { %s }", body));
    return symbolic_same(&subject.symbols, subject.id, shown(&subject, 0), shown(&subject, 1));
}

START_TEST(tells_the_same_value)
{
    ck_assert(shows_the_same("struct s *q = p; if (get()) j++; at(&q->b[i]); at(p->b + i);"));
    ck_assert(shows_the_same("at(&p->b[i + 1]); i++; at(&p->b[i]);"));
    ck_assert(shows_the_same("at(&g.b[1]); at((char *)&g + 8);"));
    ck_assert(shows_the_same("if (get()) i = j; see(i % 8); see(i % 8);"));
    ck_assert(shows_the_same("int k = get() ? i : j; see(k); see(k);"));
    ck_assert(!shows_the_same("int k = get() ? i : j; see(k); see(j);"));
    ck_assert(!shows_the_same("see(i); if (get()) i = j; see(i);"));
    ck_assert(!shows_the_same("see(p->a); see(p->a);"));
    ck_assert(!shows_the_same("see((char)i); see(i);"));
    ck_assert(!shows_the_same("see(i < j); see((unsigned)i < j);"));
    ck_assert(!shows_the_same("for (;;) { int k = get(); see(k); see(i); i = k; }"));
}
END_TEST

/* Of the value shown first; 0 if it is no induction variable. */
static int32_t stride_of(const char *body)
{
    struct subject subject = subject_of(formatted("void f(long *p, int i, short s) { %s }", body));
    const struct symbolic value = symbolic_value(&subject.symbols, subject.id, shown(&subject, 0));
    struct induction induction;
    return induction_find(&subject.symbols, value.root, &induction) ? induction.stride : 0;
}

START_TEST(finds_induction_variables)
{
    ck_assert_int_eq(stride_of("for (i = 0; i < 9; i++) { if (get()) continue; see(i); }"), 1);
    ck_assert_int_eq(stride_of("while (get()) { see(i--); i -= 2; }"), -3);
    ck_assert_int_eq(stride_of("for (; get(); p += 2) at(p);"), 2 * (int32_t)sizeof(long));
    ck_assert_int_eq(stride_of("for (; get(); s++) see(s);"), 1);
    ck_assert_int_eq(stride_of("while (get()) { see(i); if (get()) i++; }"), 0);
    ck_assert_int_eq(stride_of("while (get()) { see(i); if (get()) continue; i++; }"), 0);
    ck_assert_int_eq(stride_of("for (; get(); i *= 2) see(i);"), 0);
    ck_assert_int_eq(stride_of("for (; get(); i = (char)(i + 1)) see(i);"), 0);
}
END_TEST

START_TEST(follows_a_long_function)
{
    char *bytes;
    size_t size;
    FILE *out = open_memstream(&bytes, &size);
    fputs("void f(int i) { int first = i;", out);
    for (uint32_t k = 0; k < LONG / 10; k++)
        fprintf(out, "int v%u = 0; if (get()) v%u = i; if (v%u) goto out; i++;\n", k, k, k);
    fprintf(out, "see(i); see(first + %u); out:; }", LONG / 10);
    fclose(out);
    struct subject subject = subject_of(bytes);
    free(bytes);
    ck_assert_uint_gt(subject.function->reached_count, LONG);
    ck_assert_uint_eq(subject.ssa->functions[subject.id].phi_count, LONG / 10);
    ck_assert(symbolic_same(&subject.symbols, subject.id, shown(&subject, 0), shown(&subject, 1)));
}
END_TEST

TEST_MAIN("ssa", dominators_match_brute_force, loops_match_brute_force, deep_graphs_need_no_stack,
          loads_see_the_stores_that_reach_them, dumps_loops_and_phis,
          makes_only_the_phis_that_matter, a_landing_sees_every_later_store,
          a_partial_store_keeps_the_old_value, tells_the_same_value, finds_induction_variables,
          follows_a_long_function)
