/* A unit as the linker sees it. */
#ifndef FRONTEND_CLANG_PART_H
#define FRONTEND_CLANG_PART_H

#include "frontend/clang/types.h"
#include "frontend/clang/unit.h"

/* A unit that is in the program, and what each of its ids becomes there. */
struct part {
    const struct unit *unit;
    const struct flow *from; /* NULL for a unit that is left out */
    const struct binding *bindings;
    uint32_t *files, *types, *variables, *functions, *exprs;
    bool *is_variable_replaced, *is_function_replaced; /* by another unit's, or as an alias */
};

/* Completes `file`, `is_opaque`, `declared_in` and `is_offered` in the linked flow. Fails for an
 * API header that offers nothing to analyse. */
void settle_visibility(struct flow *flow, struct pool *pool, const struct part *parts,
                       uint32_t count, const struct frontend_request *request);

/* If an undefined symbol marks a bound of a section, any integer that is computed from the
 * addresses of the linked variables in it; else NO_EXPR. */
expr_id section_bound(struct type_table *types, const struct variable *symbol);

/* Marks the constructors and destructors that sections such as .init_array list. */
void settle_loader_lists(struct flow *flow);

#endif
