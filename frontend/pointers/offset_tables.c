/* Finds the fields that hold only the constants of tables, as the offsets in a table of options do.
 */
#include "frontend/pointers/pointers.h"

enum { LEAST_ROWS = 3 };

static field_id field_at(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    return expr->kind == EXPR_FIELD ? expr->field : NO_FIELD;
}

/* A field whose address is used for anything but a load or a store may hold any number. */
static void drop_addressed(struct pointers *pointers, const uint32_t *rows, struct pool *pool)
{
    const struct flow *flow = pointers->flow;
    bool *is_accessed = NEW(pool, bool, flow->exprs.count);
    for (step_id id = 0; id < flow->steps.count; id++)
        if (flow_step(flow, id)->kind == STEP_LOAD || flow_step(flow, id)->kind == STEP_STORE)
            is_accessed[flow_step(flow, id)->address] = true;
    for (expr_id id = 0; id < flow->exprs.count; id++)
        if (field_at(flow, id) != NO_FIELD &&
            (!is_accessed[id] || rows[field_at(flow, id)] < LEAST_ROWS))
            pointers->table_offsets[field_at(flow, id)] = NO_SET;
}

void find_offset_tables(struct pointers *pointers)
{
    const struct flow *flow = pointers->flow;
    struct pool *pool = pool_new(pool_task(pointers->pool));
    uint32_t *rows = NEW(pool, uint32_t, flow->fields.count);
    pointers->table_offsets = NEW(pointers->pool, set_id, flow->fields.count);
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        const field_id field = step->kind == STEP_STORE ? field_at(flow, step->address) : NO_FIELD;
        if (field == NO_FIELD || pointers->table_offsets[field] == NO_SET)
            continue;
        set_id *offsets = &pointers->table_offsets[field];
        const struct expr *value = flow_expr(flow, step->value);
        rows[field]++;
        if (value->kind != EXPR_CONSTANT || survey_root(flow, step->address) == NO_VARIABLE ||
            flow_type(flow, value->type)->kind != TYPE_INTEGER)
            *offsets = NO_SET;
        else if (value->value >= 0 && value->value < MOST_BYTES)
            *offsets = set_add(pointers->sets, set_add(pointers->sets, *offsets, 0),
                               (uint32_t)value->value);
    }
    drop_addressed(pointers, rows, pool);
    pool_free(pool);
}

set_id table_offsets(const struct pointers *pointers, expr_id amount)
{
    const struct flow *flow = pointers->flow;
    const struct step *load = survey_definition(flow, survey_origin(pointers->survey, amount));
    const field_id field =
        load && load->kind == STEP_LOAD ? field_at(flow, load->address) : NO_FIELD;
    return field == NO_FIELD || pointers->table_offsets[field] == NO_SET
               ? EMPTY
               : pointers->table_offsets[field];
}
