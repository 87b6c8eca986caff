/* Gathers points-to sets from the cells of memory and the stores to registers. */
#include "frontend/pointers/dump.h"

struct dump {
    struct pointers *pointers;
    set_id *targets;
    uint32_t count;
    set_id numbers; /* the locations that are no address: handles, and integers from outside */
};

static void add_targets(struct dump *dump, location_id holder, set_id targets)
{
    struct pointers *pointers = dump->pointers;
    targets = set_minus(pointers->sets, targets, dump->numbers);
    if (holder >= dump->count ||
        (!targets && location_type(&pointers->memory, holder)->kind != TYPE_POINTER))
        return;
    const set_id known = dump->targets[holder];
    dump->targets[holder] = known == NO_SET ? targets : set_union(pointers->sets, known, targets);
}

static void add_registers(struct dump *dump, copy_id copy)
{
    struct pointers *pointers = dump->pointers;
    const struct frame frame = pointers_frame(pointers, copy);
    const struct function *function =
        &pointers->flow->functions.at[pointers->copies.at[copy].function];
    for (step_id id = function->entry; id < function->entry + function->reached_count; id++) {
        const struct step *step = flow_step(pointers->flow, id);
        const variable_id variable =
            step->kind == STEP_STORE ? survey_register(pointers->survey, step) : NO_VARIABLE;
        if (variable != NO_VARIABLE)
            add_targets(dump, pointers->variable_roots[variable],
                        value_set(pointers, value_of(pointers, &frame, step->value)));
        task_tick(pool_task(pointers->pool));
    }
}

/* Other locations have ports too, but only borrow those of such leaves. */
static bool is_general_leaf(const struct pointers *pointers, location_id location)
{
    const struct memory *memory = &pointers->memory;
    if (location_base(pointers->program, location)->kind > BASE_OUTSIDE ||
        type_has_parts(location_type(memory, location)))
        return false;
    for (; location != NO_LOCATION; location = location_at(memory, location)->parent)
        if (location_at(memory, location)->kind == AT_INDEX ||
            location_at(memory, location)->kind >= AT_BYTE)
            return false;
    return true;
}

const set_id *pointers_dump(struct pointers *pointers, struct pool *pool, uint32_t *count)
{
    const struct resolved *program = pointers->program;
    struct dump dump = {pointers, new_nones(pool, program->locations.count),
                        program->locations.count, EMPTY};
    for (location_id id = 0; id < dump.count; id++)
        if (location_base(program, id)->kind == BASE_HANDLE ||
            location_base(program, id)->kind == BASE_INTEGER)
            dump.numbers = set_add(pointers->sets, dump.numbers, id);
    for (location_id id = 0; id < MIN(dump.count, pointers->ports.count); id++) {
        const cell_id cell = pointers->ports.at[id].at[PORT_LOAD];
        if (cell != NO_CELL && is_general_leaf(pointers, id))
            add_targets(&dump, id, inclusion_members(&pointers->system, cell));
    }
    for (copy_id copy = 0; copy < pointers->copies.count; copy++)
        add_registers(&dump, copy);
    *count = dump.count;
    return dump.targets;
}
