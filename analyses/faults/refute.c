/* The quick value analysis behind races and deadlocks. */
#include "analyses/faults/refute.h"

#include "analyses/faults/unfolded.h"

/* With more nodes than this, the budget would run out before the first visit to each. */
enum { MAX_NODES = 1500 };

struct refutation {
    const struct resolved *resolved;
    const struct value_facts *facts; /* NULL if the program is too large */
};

const struct refutation *refutation_new(lf_program *program, struct pool *pool, const ids *ops)
{
    struct refutation *refutation = NEW(pool, struct refutation, 1);
    if (program->paths->nodes.count > MAX_NODES)
        return refutation;
    struct pool *scratch = pool_new(&program->task);
    const struct unfolded *unfolded = unfolded_new(scratch, program->order, (struct reach){0});
    refutation->resolved = &program->resolved;
    refutation->facts = values_find(pool, unfolded, GOAL_FINDINGS, ops);
    pool_free(scratch);
    return refutation;
}

bool refutation_excludes(const struct refutation *refutation, op_id op)
{
    return refutation->facts && refutation->facts->is_excluded[op];
}

bool refutation_separates(const struct refutation *refutation, op_id first, op_id second)
{
    const struct resolved *resolved = refutation->resolved;
    const struct value_facts *facts = refutation->facts;
    if (!facts)
        return false;
    const uint32_t a = map_get(&facts->observed, first), b = map_get(&facts->observed, second);
    return a != NONE && b != NONE &&
           address_root(resolved->flow, resolved->ops.at[first].address) ==
               address_root(resolved->flow, resolved->ops.at[second].address) &&
           !range_meet(&facts->observations.at[a].range, &facts->observations.at[b].range).count;
}
