/* Builds SSA form one register at a time. Phis are placed on iterated dominance frontiers (Cytron
 * and others), but get operands only once a load needs them, so dead ones cost little. */
#include "core/ir/ssa.h"

enum site_kind { SITE_JOIN, SITE_LANDING, SITE_PARTIAL, SITE_STORE, SITE_DECLARE };

/* A place that defines the current register. A join acts before its step, and the rest after it. */
struct site {
    enum site_kind kind;
    uint32_t node;
    uint32_t same; /* the site that stands for a trivial phi; else itself */
    uint32_t first_operand, operand_count;
    phi_id phi;
    bool is_needed;
};

enum { UNDEFINED = 0 }; /* the site at the function's entry */

/* The state for one function, whose reached steps are the nodes. */
struct builder {
    struct pool *pool, *scratch;
    struct ssa *ssa;
    const struct function *function;
    const struct dominators *tree;
    struct rows graph, predecessors, frontiers;
    uint32_t *node_at;           /* by number in the dominator tree */
    uint32_t *join_at, *site_at; /* by node: the current register's sites there, or NONE */
    ids landings;                /* the calls that return twice */
    bool *can_follow;            /* by node: one of those leads to it */
    VEC(struct phi) phis;
    /* These are of the current register. */
    VEC(struct site) sites;
    pairs spans; /* from this number in the tree on, that site holds after a step */
    ids numbers, stack, needed, operands;
};

variable_id ssa_register(const struct ssa *ssa, const struct step *step)
{
    if (step->kind != STEP_LOAD && step->kind != STEP_STORE && step->kind != STEP_DECLARE)
        return NO_VARIABLE;
    const struct expr *address = flow_expr(ssa->flow, step->address);
    return address->kind == EXPR_VARIABLE && ssa->is_register[address->variable] ? address->variable
                                                                                 : NO_VARIABLE;
}

expr_id ssa_copied(const struct ssa *ssa, expr_id id)
{
    const struct expr *expr = flow_expr(ssa->flow, id);
    if (expr->kind != EXPR_TEMP)
        return NO_EXPR;
    if (ssa->seen[expr->temp].store != NO_STEP)
        return flow_step(ssa->flow, ssa->seen[expr->temp].store)->value;
    const step_id definition = ssa->flow->temps.at[expr->temp].definition;
    return definition != NO_STEP && flow_step(ssa->flow, definition)->kind == STEP_ASSIGN
               ? flow_step(ssa->flow, definition)->value
               : NO_EXPR;
}

static void exclude_addressed(struct ssa *ssa, expr_id id)
{
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(ssa->flow, id);
        if (expr->kind == EXPR_VARIABLE)
            ssa->is_register[expr->variable] = false;
        exclude_addressed(ssa, expr->right);
    }
}

static void find_registers(struct ssa *ssa)
{
    const struct flow *flow = ssa->flow;
    for (variable_id id = 0; id < flow->variables.count; id++)
        ssa->is_register[id] = flow->variables.at[id].storage == STORAGE_AUTOMATIC &&
                               flow_type(flow, flow->variables.at[id].type)->kind <= TYPE_POINTER;
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        if (ssa_register(ssa, step) == NO_VARIABLE)
            exclude_addressed(ssa, step->address);
        exclude_addressed(ssa, step->value);
        for (uint32_t i = 0; i < step->argument_count; i++)
            exclude_addressed(ssa, flow_argument(flow, step, i));
    }
}

static const struct step *step_of(const struct builder *builder, uint32_t node)
{
    return flow_step(builder->ssa->flow, builder->function->entry + node);
}

static uint32_t add_site(struct builder *builder, enum site_kind kind, uint32_t node)
{
    return PUSH(
        builder->scratch, builder->sites,
        (struct site){.kind = kind, .node = node, .same = builder->sites.count, .phi = NO_PHI});
}

static bool follows_landing(const struct builder *builder, uint32_t site)
{
    return builder->sites.at[site].kind == SITE_STORE &&
           builder->can_follow[builder->sites.at[site].node];
}

/* A partial store has two sites: the store, which only phis see, and then the mixture. */
static void place_sites(struct builder *builder, const uint32_t *accesses, uint32_t count)
{
    builder->sites.count = 0;
    builder->site_at[0] = add_site(builder, SITE_DECLARE, 0);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t node = accesses[i];
        const struct step *step = step_of(builder, node);
        if (step->kind != STEP_LOAD)
            builder->site_at[node] =
                add_site(builder, step->kind == STEP_STORE ? SITE_STORE : SITE_DECLARE, node);
        if (step->kind == STEP_STORE && step->flags & STEP_PARTIAL)
            builder->site_at[node] = add_site(builder, SITE_PARTIAL, node);
    }
    bool is_stored_later = false;
    for (uint32_t site = 0; site < builder->sites.count; site++)
        is_stored_later |= follows_landing(builder, site);
    for (uint32_t i = 0; is_stored_later && i < builder->landings.count; i++)
        builder->site_at[builder->landings.at[i]] =
            add_site(builder, SITE_LANDING, builder->landings.at[i]);
    for (uint32_t site = 0; site < builder->sites.count; site++) {
        FOR_ROW (join, &builder->frontiers, builder->sites.at[site].node) {
            if (builder->join_at[join] == NONE)
                builder->join_at[join] = add_site(builder, SITE_JOIN, join);
            task_tick(pool_task(builder->pool));
        }
    }
}

static uint32_t last_site_at(const struct builder *builder, uint32_t node)
{
    return builder->site_at[node] != NONE ? builder->site_at[node] : builder->join_at[node];
}

/* Cuts the numbers of the dominator tree into spans that have the same nearest site above them. */
static void find_spans(struct builder *builder)
{
    struct pool *scratch = builder->scratch;
    const struct dominators *tree = builder->tree;
    ids *numbers = &builder->numbers, *open = &builder->stack;
    numbers->count = open->count = builder->spans.count = 0;
    for (uint32_t site = 0; site < builder->sites.count; site++)
        PUSH(scratch, *numbers, tree->number[builder->sites.at[site].node]);
    numbers->count = sort_unique(numbers->at, numbers->count);
    for (uint32_t i = 0; i <= numbers->count; i++) {
        const uint32_t number = i < numbers->count ? numbers->at[i] : NONE;
        while (open->count > 1 && tree->end[LAST(*open)] <= number) {
            const uint32_t end = tree->end[POP(*open)];
            PUSH(scratch, builder->spans, (struct pair){end, last_site_at(builder, LAST(*open))});
        }
        if (number == NONE)
            break;
        PUSH(scratch, *open, builder->node_at[number]);
        PUSH(scratch, builder->spans, (struct pair){number, last_site_at(builder, LAST(*open))});
    }
}

static uint32_t site_after(const struct builder *builder, uint32_t node)
{
    uint32_t low = 0;
    for (uint32_t high = builder->spans.count; high - low > 1;) {
        const uint32_t middle = low + (high - low) / 2;
        *(builder->spans.at[middle].from <= builder->tree->number[node] ? &low : &high) = middle;
    }
    return builder->spans.at[low].to;
}

static uint32_t site_before(const struct builder *builder, uint32_t node)
{
    return builder->join_at[node] != NONE ? builder->join_at[node]
                                          : site_after(builder, builder->tree->parent[node]);
}

static void need(struct builder *builder, uint32_t id)
{
    struct site *site = &builder->sites.at[id];
    if (site->kind < SITE_STORE && !site->is_needed)
        PUSH(builder->scratch, builder->needed, id);
    site->is_needed = true;
}

static void find_operands(struct builder *builder, uint32_t id)
{
    struct pool *scratch = builder->scratch;
    struct site *site = &builder->sites.at[id];
    ids *operands = &builder->operands;
    site->first_operand = operands->count;
    if (site->kind == SITE_JOIN) {
        FOR_ROW (before, &builder->predecessors, site->node)
            PUSH(scratch, *operands, site_after(builder, before));
    } else {
        PUSH(scratch, *operands, site_before(builder, site->node));
    }
    if (site->kind == SITE_PARTIAL)
        PUSH(scratch, *operands, id - 1);
    for (uint32_t store = 0; site->kind == SITE_LANDING && store < id; store++)
        if (follows_landing(builder, store))
            PUSH(scratch, *operands, store);
    site->operand_count =
        sort_unique(operands->at + site->first_operand, operands->count - site->first_operand);
    operands->count = site->first_operand + site->operand_count;
    for (uint32_t i = site->first_operand; i < operands->count; i++)
        need(builder, operands->at[i]);
    task_tick(pool_task(scratch));
}

/* The site that stands for another; UNDEFINED for every declaration. */
static uint32_t resolve(const struct builder *builder, uint32_t id)
{
    struct site *sites = builder->sites.at;
    while (sites[id].same != id)
        id = sites[id].same = sites[sites[id].same].same;
    return sites[id].kind == SITE_DECLARE ? UNDEFINED : id;
}

/* What can stand for a join: the one operand that has a value, unless it comes from an earlier
 * round of a loop, whose temporaries are since overwritten. */
static uint32_t simplified(const struct builder *builder, uint32_t id)
{
    const struct site *site = &builder->sites.at[id];
    uint32_t only = UNDEFINED;
    for (uint32_t i = 0; i < site->operand_count; i++) {
        const uint32_t operand = resolve(builder, builder->operands.at[site->first_operand + i]);
        if (operand == id || operand == UNDEFINED || operand == only)
            continue;
        if (only != UNDEFINED)
            return id;
        only = operand;
    }
    return builder->sites.at[only].node < site->node ? only : id;
}

/* In the order of steps, so that only a loop calls for another pass. */
static void remove_trivial(struct builder *builder)
{
    ids *joins = &builder->numbers;
    joins->count = 0;
    for (uint32_t i = 0; i < builder->needed.count; i++)
        if (builder->sites.at[builder->needed.at[i]].kind == SITE_JOIN)
            PUSH(builder->scratch, *joins, builder->sites.at[builder->needed.at[i]].node);
    sort_unique(joins->at, joins->count);
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t i = 0; i < joins->count; i++) {
            const uint32_t id = builder->join_at[joins->at[i]];
            if (builder->sites.at[id].same != id)
                continue;
            builder->sites.at[id].same = simplified(builder, id);
            is_changed |= builder->sites.at[id].same != id;
            task_tick(pool_task(builder->pool));
        }
    }
}

static struct ssa_definition definition_of(const struct builder *builder, uint32_t id)
{
    const struct site *site = &builder->sites.at[resolve(builder, id)];
    return (struct ssa_definition){
        site->kind == SITE_STORE ? builder->function->entry + site->node : NO_STEP, site->phi};
}

static struct phi make_phi(struct builder *builder, variable_id variable, const struct site *site)
{
    static const enum phi_kind KINDS[] = {
        [SITE_JOIN] = PHI_JOIN, [SITE_LANDING] = PHI_LANDING, [SITE_PARTIAL] = PHI_PARTIAL};
    uint32_t *sites = builder->operands.at + site->first_operand, count = 0;
    for (uint32_t i = 0; i < site->operand_count; i++) {
        sites[count] = resolve(builder, sites[i]);
        count += sites[count] != UNDEFINED;
    }
    count = sort_unique(sites, count);
    struct ssa_definition *operands = NEW(builder->pool, struct ssa_definition, count);
    for (uint32_t i = 0; i < count; i++)
        operands[i] = definition_of(builder, sites[i]);
    return (struct phi){KINDS[site->kind], variable, builder->function->entry + site->node, count,
                        operands};
}

static void add_phis(struct builder *builder, variable_id variable)
{
    phi_id next = builder->phis.count;
    for (uint32_t i = 0; i < builder->needed.count; i++)
        if (builder->sites.at[builder->needed.at[i]].same == builder->needed.at[i])
            builder->sites.at[builder->needed.at[i]].phi = next++;
    for (uint32_t i = 0; i < builder->needed.count; i++)
        if (builder->sites.at[builder->needed.at[i]].phi != NO_PHI)
            PUSH(builder->scratch, builder->phis,
                 make_phi(builder, variable, &builder->sites.at[builder->needed.at[i]]));
}

/* `accesses` are the nodes that name one register. */
static void build_register(struct builder *builder, const uint32_t *accesses, uint32_t count)
{
    place_sites(builder, accesses, count);
    find_spans(builder);
    builder->needed.count = builder->operands.count = 0;
    for (uint32_t i = 0; i < count; i++)
        if (step_of(builder, accesses[i])->kind == STEP_LOAD)
            need(builder, site_before(builder, accesses[i]));
    for (uint32_t i = 0; i < builder->needed.count; i++)
        find_operands(builder, builder->needed.at[i]);
    remove_trivial(builder);
    add_phis(builder, ssa_register(builder->ssa, step_of(builder, accesses[0])));
    for (uint32_t i = 0; i < count; i++)
        if (step_of(builder, accesses[i])->kind == STEP_LOAD)
            builder->ssa->seen[step_of(builder, accesses[i])->result] =
                definition_of(builder, site_before(builder, accesses[i]));
    for (uint32_t site = 0; site < builder->sites.count; site++) {
        const uint32_t node = builder->sites.at[site].node;
        builder->join_at[node] = builder->site_at[node] = NONE;
    }
}

static struct rows step_graph(const struct builder *builder)
{
    const struct function *function = builder->function;
    pairs edges = {0};
    for (uint32_t node = 0; node < function->reached_count; node++) {
        const struct step *step = step_of(builder, node);
        for (uint32_t i = 0; i < step->successor_count; i++)
            PUSH(
                builder->scratch, edges,
                (struct pair){node, flow_successor(builder->ssa->flow, step, i) - function->entry});
    }
    return rows_from(builder->scratch, function->reached_count, &edges, false);
}

/* Control may jump back to one landing and then forward to another, so they share what follows. */
static void find_landings(struct builder *builder, const bool *returns_twice)
{
    for (uint32_t node = 0; returns_twice && node < builder->graph.count; node++) {
        const struct step *step = step_of(builder, node);
        const function_id callee =
            step->kind == STEP_CALL ? flow_callee(builder->ssa->flow, step) : NO_FUNCTION;
        if (callee == NO_FUNCTION || !returns_twice[callee])
            continue;
        builder->can_follow[node] = true;
        PUSH(builder->scratch, builder->landings, node);
    }
    graph_spread(builder->scratch, &builder->graph, builder->can_follow);
}

/* A row of nodes for each register that the reached steps name. */
static struct rows group_accesses(const struct builder *builder)
{
    struct map rows = {0};
    pairs accesses = {0};
    for (uint32_t node = 0; node < builder->graph.count; node++) {
        const variable_id variable = ssa_register(builder->ssa, step_of(builder, node));
        if (variable == NO_VARIABLE)
            continue;
        if (map_get(&rows, variable) == NONE)
            map_put(builder->scratch, &rows, variable, rows.count);
        PUSH(builder->scratch, accesses, (struct pair){map_get(&rows, variable), node});
    }
    return rows_from(builder->scratch, rows.count, &accesses, false);
}

static void build_function(struct pool *pool, struct ssa *ssa, function_id id,
                           const bool *returns_twice)
{
    struct ssa_function *result = &ssa->functions[id];
    struct pool *scratch = pool_new(pool_task(pool));
    const uint32_t count = ssa->flow->functions.at[id].reached_count;
    struct builder builder = {.pool = pool,
                              .scratch = scratch,
                              .ssa = ssa,
                              .function = &ssa->flow->functions.at[id],
                              .tree = &result->dominators,
                              .node_at = NEW(scratch, uint32_t, count),
                              .join_at = new_nones(scratch, count),
                              .site_at = new_nones(scratch, count),
                              .can_follow = NEW(scratch, bool, count)};
    builder.graph = step_graph(&builder);
    builder.predecessors = rows_reversed(scratch, &builder.graph);
    result->dominators = dominators_find(pool, &builder.graph, 0);
    result->loops = loops_find(pool, &builder.graph, builder.tree);
    builder.frontiers = dominance_frontiers(scratch, builder.tree, &builder.predecessors);
    for (uint32_t node = 0; node < count; node++)
        builder.node_at[builder.tree->number[node]] = node;
    find_landings(&builder, returns_twice);
    const struct rows accesses = group_accesses(&builder);
    for (uint32_t row = 0; row < accesses.count; row++)
        build_register(&builder, row_at(&accesses, row), row_size(&accesses, row));
    result->phi_count = builder.phis.count;
    result->phis = pool_copy(pool, builder.phis.at, builder.phis.count, sizeof(struct phi));
    pool_free(scratch);
}

const struct ssa *ssa_build(struct pool *pool, const struct flow *flow, const bool *returns_twice)
{
    struct ssa *ssa = NEW(pool, struct ssa, 1);
    *ssa = (struct ssa){flow, NEW(pool, bool, flow->variables.count),
                        NEW(pool, struct ssa_definition, flow->temps.count),
                        NEW(pool, struct ssa_function, flow->functions.count)};
    for (temp_id temp = 0; temp < flow->temps.count; temp++)
        ssa->seen[temp] = (struct ssa_definition){NO_STEP, NO_PHI};
    find_registers(ssa);
    for (function_id id = 0; id < flow->functions.count; id++)
        if (flow->functions.at[id].entry != NO_STEP)
            build_function(pool, ssa, id, returns_twice);
    return ssa;
}
