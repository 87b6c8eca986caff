/* Replaces runs of a flow's steps with others, and numbers steps and temporaries afresh. */
#ifndef CORE_IR_FLOW_EDIT_H
#define CORE_IR_FLOW_EDIT_H

#include "core/graph.h"
#include "core/ir/flow.h"

/* What takes the place of the steps from `first` up to `end`, which are entered only at `first`. */
struct patch {
    step_id first, end;
    VEC(struct step) steps; /* in an order that keeps the promises of struct function */
    ids origins;            /* for each of those, the step that it repeats, or NO_STEP */
    pairs edges;            /* among them */
    pairs exits;            /* from one of them to an old step */
};

/* Zero, with the first two members set, is no change. */
struct flow_edit {
    struct flow *flow;
    struct pool *pool;
    VEC(struct patch) patches; /* no two overlap */
    ids owners;                /* the function of each new temporary */
};

temp_id edit_add_temp(struct flow_edit *edit, function_id function, type_id type);

/* Appends a step without edges, and gives its index in the patch. */
uint32_t patch_add(struct pool *pool, struct patch *patch, struct step step, step_id origin);

void edit_apply(struct flow_edit *edit);

/* Sets each temporary's `definition`. */
void flow_find_definitions(struct flow *flow, struct pool *scratch);

#endif
