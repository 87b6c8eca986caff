/* Questions about variables as they are declared, however the program uses them. */
#include "analyses/program/inspection.h"

#include <string.h>

/* Recurses as deep as records nest. `known` has 1 or 0 for each type that it has been to. */
static bool has_array(const struct flow *flow, type_id id, uint32_t *known)
{
    const struct type *type = flow_type(flow, id);
    if (type->kind != TYPE_STRUCT && type->kind != TYPE_UNION)
        return type->kind == TYPE_ARRAY;
    if (known[id] == NONE) {
        known[id] = false;
        for (uint32_t i = 0; i < type->count && !known[id]; i++)
            known[id] = has_array(flow, flow->fields.at[type->first + i].type, known);
    }
    return known[id];
}

static struct interner *name_array_variables(lf_program *program)
{
    const struct flow *flow = &program->flow;
    struct interner *names = NEW(program->pool, struct interner, 1);
    struct pool *scratch = pool_new(&program->task);
    uint32_t *known = new_nones(scratch, flow->types.count);
    for (variable_id id = 0; id < flow->variables.count; id++) {
        const struct variable *variable = &flow->variables.at[id];
        if (variable->storage == STORAGE_STRING || !has_array(flow, variable->type, known))
            continue;
        const char *name = variable->name;
        if (variable->function != NO_FUNCTION)
            name =
                pool_format(scratch, "%s::%s", flow->functions.at[variable->function].name, name);
        intern(program->pool, names, name, strlen(name));
    }
    pool_free(scratch);
    return names;
}

bool lf_variable_has_array(lf_program *program, const char *name)
{
    GUARD_QUERY(program, false);
    struct inspection *inspection = program->inspection;
    if (!inspection->array_variables)
        inspection->array_variables = name_array_variables(program);
    return intern_find(inspection->array_variables, name, strlen(name)) != NONE;
}
