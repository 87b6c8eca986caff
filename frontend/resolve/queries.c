/* Answers the questions of later stages that the resolved program does not. */
#include "frontend/resolve/resolver.h"

struct survey *resolver_survey(struct resolver *resolver)
{
    return &resolver->survey;
}

base_id resolver_variable_base(const struct resolver *resolver, variable_id variable)
{
    const location_id root = resolver->pointers.variable_roots[variable];
    return root == NO_LOCATION ? NO_BASE : resolver->program->locations.at[root].base;
}

/* Accessors are recorded in the order of their operations. */
uint64_t resolver_extent(const struct resolver *resolver, op_id access)
{
    uint32_t low = 0, high = resolver->accessors.count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        const struct pair found = resolver->accessors.at[middle];
        if (found.from == access)
            return ((const struct access *)interned_bytes(&resolver->accesses, found.to))->extent;
        if (found.from < access)
            low = middle + 1;
        else
            high = middle;
    }
    return EXTENT_BASE;
}

set_id resolver_targets(struct resolver *resolver, set_id where, type_id type)
{
    return value_load(&resolver->pointers, known_value(where), type).set;
}

set_id resolver_result(struct resolver *resolver, op_id call)
{
    const struct frame frame = pointers_frame(&resolver->pointers, resolver_copy(resolver, call));
    const temp_id result = flow_step(resolver->flow, op_at(resolver, call)->step)->result;
    return value_set(&resolver->pointers, frame.temps[result - frame.first_temp]);
}

struct pointers *resolver_pointers(struct resolver *resolver)
{
    return &resolver->pointers;
}

uint32_t resolver_copy(const struct resolver *resolver, op_id op)
{
    const struct instance_key *key = resolver->origins.at[op_at(resolver, op)->instance].key;
    return key ? key->copy : NO_COPY;
}

uint32_t resolver_thread_count(const struct resolver *resolver, thread_id thread)
{
    if (resolver->program->threads.at[thread].is_once)
        return 1;
    for (uint32_t i = 0; i < resolver->creates.count; i++) {
        const struct op *create = op_at(resolver, resolver->creates.at[i].op);
        const struct join_loop *loop = &resolver->creates.at[i].loop;
        if (create->target == thread && loop->first != NO_OP && loop->bound == NO_OP &&
            resolver->program->instances.at[create->instance].is_once &&
            !(op_at(resolver, loop->first)->flags & IS_REPEATED) && loop->start >= 0 &&
            loop->start < loop->limit && loop->limit < NONE)
            return (uint32_t)(loop->limit - loop->start);
    }
    return NONE;
}
