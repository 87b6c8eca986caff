/* Records how locations get into cells, and reads that back: to explain a pointer, and to tell one
 * that the analysis may have lost from one that is only ever null. */
#include "frontend/pointers/pointers.h"

enum { KIND_SHIFT = 30 };

static enum derivation_kind kind_of(const struct derivation *derivation)
{
    return derivation->cause >> KIND_SHIFT;
}

static uint32_t cause_of(const struct derivation *derivation)
{
    return derivation->cause & ((1U << KIND_SHIFT) - 1);
}

uint32_t cause_add(struct pointers *pointers, enum cause_kind kind, step_id step, uint32_t earlier)
{
    return PUSH(pointers->pool, pointers->causes, (struct cause){kind, step, earlier});
}

/* A moved value keeps its trail, so a move has no cause of its own. */
void derive(struct pointers *pointers, struct value from, cell_id to, enum derivation_kind kind)
{
    uint32_t cause = kind == BY_FLOW ? pointers->cause : 0;
    if (to == pointers->numbered)
        return;
    if (kind == BY_FLOW && from.trail && from.trail != cause)
        cause = cause ? cause_add(pointers, pointers->causes.at[cause].kind, pointers->causes.at[cause].step, from.trail)
                      : from.trail;
    PUSH(pointers->pool, pointers->derivations,
         (struct derivation){from.cell, to, from.set, (uint32_t)kind << KIND_SHIFT | cause});
}

/* The temporary that an address is computed from, or NO_TEMP. */
static temp_id root_temp(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    while (expr->left != NO_EXPR && expr->kind > EXPR_FUNCTION)
        expr = flow_expr(flow, expr->left);
    return expr->kind == EXPR_TEMP ? expr->temp : NO_TEMP;
}

static void note_overwritten(struct pointers *pointers)
{
    ids leaves = {0};
    const uint32_t count = sort_unique(pointers->overwritten.at, pointers->overwritten.count);
    for (uint32_t i = 0; i < count; i++) {
        const location_id whole = location_enclosing(&pointers->memory, pointers->overwritten.at[i], EXTENT_NATURAL);
        if (whole != NO_LOCATION)
            location_leaves(pointers, location_general(&pointers->memory, whole), &leaves);
    }
    for (uint32_t i = 0; i < leaves.count; i++)
        if (leaves.at[i] < pointers->ports.count && pointers->ports.at[leaves.at[i]].at[PORT_LOAD] != NO_CELL)
            PUSH(pointers->pool, pointers->suspects, pointers->ports.at[leaves.at[i]].at[PORT_LOAD]);
    DROP(pointers->pool, leaves);
}

/* An empty cell is suspect if a pointer may be made in it unseen, or if it comes from a cell that is
 * suspect or whose members were all dropped. */
static void find_suspects(struct pointers *pointers)
{
    struct pool *pool = pool_new(pool_task(pointers->pool));
    struct inclusion *system = &pointers->system;
    pairs edges = {0};
    note_overwritten(pointers);
    pointers->suspect_count = system->cells.count;
    pointers->is_suspect = NEW(pointers->pool, bool, system->cells.count);
    for (uint32_t i = 0; i < pointers->suspects.count; i++)
        pointers->is_suspect[pointers->suspects.at[i]] = true;
    for (uint32_t i = 0; i < pointers->derivations.count; i++) {
        const struct derivation *derivation = &pointers->derivations.at[i];
        if (derivation->from == NO_CELL || inclusion_members(system, derivation->to))
            continue;
        if (!inclusion_members(system, derivation->from))
            PUSH(pool, edges, (struct pair){derivation->from, derivation->to});
        else if (kind_of(derivation) == BY_MOVE)
            pointers->is_suspect[derivation->to] = true;
    }
    const struct rows graph = rows_from(pool, system->cells.count, &edges, false);
    graph_spread(pool, &graph, pointers->is_suspect);
    pool_free(pool);
}

static void index_copies(struct pointers *pointers)
{
    pairs copies = {0};
    if (pointers->copies_of.start)
        return;
    for (copy_id id = 0; id < pointers->copies.count; id++)
        PUSH(pointers->pool, copies, (struct pair){pointers->copies.at[id].function, id});
    pointers->copies_of = rows_from(pointers->pool, pointers->flow->functions.count, &copies, false);
    DROP(pointers->pool, copies);
}

static bool leads_to_memory(const struct pointers *pointers, set_id locations)
{
    FOR_SET (location, pointers->sets, locations)
        if (location_base(pointers->program, location)->kind != BASE_INTEGER)
            return true;
    return false;
}

enum aim address_aim(struct pointers *pointers, function_id function, expr_id address)
{
    const temp_id temp = root_temp(pointers->flow, address);
    enum aim aim = AIM_NULL;
    index_copies(pointers);
    FOR_ROW (copy, &pointers->copies_of, function) {
        const struct frame frame = pointers_frame(pointers, copy);
        if (leads_to_memory(pointers, value_set(pointers, value_of(pointers, &frame, address))))
            return AIM_KNOWN;
        if (temp == NO_TEMP)
            continue;
        if (!pointers->is_suspect)
            find_suspects(pointers);
        const struct value root = frame.temps[temp - frame.first_temp];
        if (value_set(pointers, root) || flow_type(pointers->flow, pointers->flow->temps.at[temp].type)->kind != TYPE_POINTER ||
            (root.cell < pointers->suspect_count && pointers->is_suspect[root.cell]))
            aim = AIM_LOST;
    }
    return aim;
}

/* ---- Explanations ---- */

/* A cell on the way back from the address, with the derivation by which it leads on. */
struct visit {
    struct value value;
    uint32_t cause, next;
};

struct explainer {
    struct pointers *pointers;
    struct pool *pool;
    set_id wanted;
    struct rows arrivals; /* the derivations of each cell */
    VEC(struct visit) visits;
    VEC(ids) by_length; /* visits */
    bool *is_done;      /* by cell */
};

/* The locations of a block, of its host and of the views over it. */
static set_id related_locations(struct pointers *pointers, location_id location, struct pool *pool)
{
    const struct resolved *program = pointers->program;
    const struct base *own = location_base(program, location), *named = base_named(program, own);
    ids found = {0};
    for (location_id id = 0; id < program->locations.count; id++) {
        const struct base *base = location_base(program, id);
        if (base == own || base_named(program, base) == named ||
            (own->kind == BASE_OUTSIDE && base->kind == BASE_OUTSIDE && base->origin == own->origin && !base_is_view(base)))
            PUSH(pool, found, id);
    }
    return set_from(pointers->sets, found.at, found.count);
}

static void add_visit(struct explainer *explainer, struct visit visit, uint32_t length)
{
    const struct pointers *pointers = explainer->pointers;
    if (!set_meets(pointers->sets, value_set(explainer->pointers, visit.value), explainer->wanted))
        return;
    for (uint32_t cause = visit.cause; cause; cause = pointers->causes.at[cause].earlier)
        length++;
    while (explainer->by_length.count <= length)
        PUSH(explainer->pool, explainer->by_length, (ids){0});
    const uint32_t index = PUSH(explainer->pool, explainer->visits, visit);
    PUSH(explainer->pool, explainer->by_length.at[length], index);
}

/* Cheapest first. Gives the visit at which the block is named, or NONE. */
static uint32_t search(struct explainer *explainer)
{
    const struct pointers *pointers = explainer->pointers;
    uint32_t farthest = NONE;
    for (uint32_t length = 0; length < explainer->by_length.count; length++) {
        for (uint32_t i = 0; i < explainer->by_length.at[length].count; i++) {
            const uint32_t index = explainer->by_length.at[length].at[i];
            const cell_id cell = explainer->visits.at[index].value.cell;
            if (cell == NO_CELL)
                return index;
            if (explainer->is_done[cell])
                continue;
            explainer->is_done[cell] = true;
            const uint32_t before = explainer->visits.count;
            FOR_ROW (arrival, &explainer->arrivals, cell) {
                const struct derivation *derivation = &pointers->derivations.at[arrival];
                add_visit(explainer, (struct visit){{derivation->from, derivation->locations, 0}, cause_of(derivation), index},
                          length);
            }
            if (explainer->visits.count == before && farthest == NONE)
                farthest = index; /* it was made here, as a candidate or by a conversion */
        }
    }
    return farthest;
}

bool address_explain(struct pointers *pointers, function_id function, expr_id address,
                     location_id location, struct pool *pool, ids *causes)
{
    const temp_id temp = root_temp(pointers->flow, address);
    struct explainer explainer = {.pointers = pointers,
                                  .pool = pool,
                                  .wanted = related_locations(pointers, location, pool),
                                  .is_done = NEW(pool, bool, pointers->system.cells.count)};
    pairs arrivals = {0};
    if (temp == NO_TEMP)
        return true;
    for (uint32_t i = 0; i < pointers->derivations.count; i++)
        if (kind_of(&pointers->derivations.at[i]) != BY_ADDRESS)
            PUSH(pool, arrivals, (struct pair){pointers->derivations.at[i].to, i});
    explainer.arrivals = rows_from(pool, pointers->system.cells.count, &arrivals, false);
    index_copies(pointers);
    FOR_ROW (copy, &pointers->copies_of, function) {
        const struct frame frame = pointers_frame(pointers, copy);
        const struct value root = frame.temps[temp - frame.first_temp];
        add_visit(&explainer, (struct visit){root, root.trail, NONE}, 0);
    }
    const uint32_t start = search(&explainer);
    for (uint32_t at = start; at != NONE; at = explainer.visits.at[at].next) {
        const uint32_t first = causes->count;
        for (uint32_t cause = explainer.visits.at[at].cause; cause; cause = pointers->causes.at[cause].earlier)
            PUSH(pool, *causes, cause);
        for (uint32_t low = first, high = causes->count; low + 1 < high; low++, high--) {
            const uint32_t cause = causes->at[low];
            causes->at[low] = causes->at[high - 1];
            causes->at[high - 1] = cause;
        }
    }
    return start != NONE;
}
