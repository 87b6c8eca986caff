/* Records how locations get into cells, and reads that back to tell a pointer that the analysis
 * may have lost from one that is only ever null. */
#include "frontend/pointers/pointers.h"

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
        cause = cause ? cause_add(pointers, pointers->causes.at[cause].kind,
                                  pointers->causes.at[cause].step, from.trail)
                      : from.trail;
    PUSH(pointers->pool, pointers->derivations,
         (struct derivation){from.cell, to, from.set,
                             (uint32_t)kind << DERIVATION_KIND_SHIFT | cause});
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
        const location_id whole =
            location_enclosing(&pointers->memory, pointers->overwritten.at[i], EXTENT_NATURAL);
        if (whole != NO_LOCATION)
            location_leaves(pointers, location_general(&pointers->memory, whole), &leaves);
    }
    for (uint32_t i = 0; i < leaves.count; i++)
        if (leaves.at[i] < pointers->ports.count &&
            pointers->ports.at[leaves.at[i]].at[PORT_LOAD] != NO_CELL)
            PUSH(pointers->pool, pointers->suspects,
                 pointers->ports.at[leaves.at[i]].at[PORT_LOAD]);
    DROP(pointers->pool, leaves);
}

/* An empty cell is suspect if a pointer may be made in it unseen, or if it comes from a cell that
 * is suspect or whose members were all dropped. */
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
        else if (derivation_kind(derivation) == BY_MOVE)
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
    pointers->copies_of =
        rows_from(pointers->pool, pointers->flow->functions.count, &copies, false);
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
        if (value_set(pointers, root) ||
            flow_type(pointers->flow, pointers->flow->temps.at[temp].type)->kind != TYPE_POINTER ||
            (root.cell < pointers->suspect_count && pointers->is_suspect[root.cell]))
            aim = AIM_LOST;
    }
    return aim;
}
