/* Answers the questions of later stages that the resolved program does not. */
#include "model/resolver.h"

struct survey *model_survey(struct model *model)
{
    return &model->survey;
}

base_id model_variable_base(const struct model *model, variable_id variable)
{
    const location_id root = model->pointers.variable_roots[variable];
    return root == NO_LOCATION ? NO_BASE : model->program->locations.at[root].base;
}

/* Accessors are recorded in the order of their operations. */
uint64_t model_extent(const struct model *model, op_id access)
{
    uint32_t low = 0, high = model->accessors.count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        const struct pair found = model->accessors.at[middle];
        if (found.from == access)
            return ((const struct access *)interned_bytes(&model->accesses, found.to))->extent;
        if (found.from < access)
            low = middle + 1;
        else
            high = middle;
    }
    return EXTENT_BASE;
}

set_id model_targets(struct model *model, set_id where, type_id type)
{
    return value_load(&model->pointers, known_value(where), type).set;
}

uint32_t model_thread_count(const struct model *model, thread_id thread)
{
    if (model->program->threads.at[thread].is_once)
        return 1;
    for (uint32_t i = 0; i < model->creates.count; i++) {
        const struct op *create = op_at(model, model->creates.at[i].op);
        const struct sweep *sweep = &model->creates.at[i].sweep;
        if (create->target == thread && sweep->first != NO_OP && sweep->bound == NO_OP &&
            model->program->instances.at[create->instance].is_once &&
            !(op_at(model, sweep->first)->flags & IS_REPEATED) && sweep->start >= 0 &&
            sweep->start < sweep->limit && sweep->limit < NONE)
            return (uint32_t)(sweep->limit - sweep->start);
    }
    return NONE;
}
