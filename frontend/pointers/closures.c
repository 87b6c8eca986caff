/* Keeps a function and the argument that is stored beside it a pair, as in `task->run(task->on)`.
 *
 * Such a call makes the two fields a *closure*. A straight run of steps that stores both fields of
 * one record makes a pair, and a copy of the record keeps it. Any other store to one of the fields
 * is a *stray*: a stray argument may go to every function, and a stray function gets every
 * argument. */
#include "frontend/pointers/pointers.h"

#include "core/ir/symbolic_address.h"

struct closure {
    field_id function, argument;
    cell_id strays[2];  /* of the function, and of the argument */
    cell_id all_paired; /* arguments */
};

/* A call `function(..., argument, ...)` whose two values were loaded from one record. */
struct closure_call {
    uint32_t closure, index;
    expr_id addresses[2];
};

struct closures {
    VEC(struct closure) all;
    VEC(struct closure_call) calls;
    struct map call_of_step, strays_of_field;
    struct map allowed; /* by closure and function: the arguments that were paired with it */
};

static const struct expr *field_address(const struct pointers *pointers, expr_id address)
{
    const struct expr *expr = flow_expr(pointers->flow, address);
    return expr->kind == EXPR_FIELD ? expr : NULL;
}

/* The address of the field that a value was loaded from, with no change of type; else NO_EXPR. */
static expr_id loaded_field(const struct pointers *pointers, expr_id value)
{
    const struct flow *flow = pointers->flow;
    const struct step *load = survey_definition(flow, survey_origin(pointers->survey, value));
    if (!load || load->kind != STEP_LOAD || !field_address(pointers, load->address) ||
        flow_type(flow, flow_pointee(flow, load->address))->kind != TYPE_POINTER)
        return NO_EXPR;
    return flow_type(flow, flow_pointee(flow, load->address))->target == flow_pointee(flow, value)
               ? load->address
               : NO_EXPR;
}

static bool falls_through(const struct flow *flow, step_id id)
{
    const struct step *step = flow_step(flow, id);
    return step->successor_count == 1 && flow_successor(flow, step, 0) == id + 1;
}

/* Two loads of one address give one value if only the stores to a closure's fields lie between. */
static bool is_same_record(const struct pointers *pointers, function_id function, expr_id a,
                           expr_id b)
{
    const struct flow *flow = pointers->flow;
    if (symbolic_same(pointers->survey->symbols, function, a, b))
        return true;
    const struct expr *left = flow_expr(flow, survey_origin(pointers->survey, a)),
                      *right = flow_expr(flow, survey_origin(pointers->survey, b));
    if (left->kind != right->kind || left->type != right->type)
        return false;
    if (left->kind == EXPR_FIELD || left->kind == EXPR_DECAY)
        return (left->kind == EXPR_DECAY || left->field == right->field) &&
               is_same_record(pointers, function, left->left, right->left);
    if (left->kind == EXPR_INDEX || left->kind == EXPR_OFFSET)
        return is_same_record(pointers, function, left->left, right->left) &&
               is_same_record(pointers, function, left->right, right->right);
    if (left->kind != EXPR_TEMP)
        return false;
    const step_id one = flow->temps.at[left->temp].definition,
                  other = flow->temps.at[right->temp].definition;
    if (one == NO_STEP || other == NO_STEP || flow_step(flow, one)->kind != STEP_LOAD ||
        flow_step(flow, other)->kind != STEP_LOAD)
        return false;
    const type_id type = flow_pointee(flow, flow_step(flow, one)->address);
    for (step_id at = MIN(one, other); at < MAX(one, other); at++) {
        const struct step *step = flow_step(flow, at);
        if (!falls_through(flow, at) || step->kind == STEP_CALL ||
            (step->kind == STEP_STORE &&
             (flow_pointee(flow, step->address) == type ||
              (!field_address(pointers, step->address) &&
               survey_register(pointers->survey, step) == NO_VARIABLE))))
            return false;
    }
    return is_same_record(pointers, function, flow_step(flow, one)->address,
                          flow_step(flow, other)->address);
}

static uint32_t closure_of(struct pointers *pointers, field_id function, field_id argument)
{
    struct closures *closures = pointers->closures;
    for (uint32_t i = 0; i < closures->all.count; i++)
        if (closures->all.at[i].function == function && closures->all.at[i].argument == argument)
            return i;
    const struct closure closure = {
        function, argument, {cell_new(pointers), cell_new(pointers)}, cell_new(pointers)};
    for (uint32_t side = 0; side < 2; side++) {
        uint32_t *strays =
            map_at(pointers->pool, &closures->strays_of_field, side ? argument : function);
        *strays = *strays == NONE ? cell_new(pointers) : *strays;
        cell_link(pointers, *strays, closure.strays[side]);
    }
    value_watch(pointers, value_in(closure.strays[0]), WATCH_CLOSURE, closures->all.count,
                closure.all_paired);
    return PUSH(pointers->pool, closures->all, closure);
}

static void note_call(struct pointers *pointers, step_id id)
{
    const struct flow *flow = pointers->flow;
    const struct step *call = flow_step(flow, id);
    const expr_id function = loaded_field(pointers, call->value);
    for (uint32_t i = 0; function != NO_EXPR && i < call->argument_count; i++) {
        const expr_id argument = loaded_field(pointers, flow_argument(flow, call, i));
        if (argument == NO_EXPR ||
            flow_pointee(flow, flow_argument(flow, call, i)) != flow->void_type)
            continue;
        const struct expr *left = flow_expr(flow, function), *right = flow_expr(flow, argument);
        if (flow->fields.at[left->field].owner != flow->fields.at[right->field].owner ||
            !is_same_record(pointers, call->function, left->left, right->left))
            continue;
        const struct closure_call found = {
            closure_of(pointers, left->field, right->field), i, {function, argument}};
        map_put(pointers->pool, &pointers->closures->call_of_step, id,
                PUSH(pointers->pool, pointers->closures->calls, found));
        return;
    }
}

void find_closures(struct pointers *pointers)
{
    const struct flow *flow = pointers->flow;
    pointers->closures = NEW(pointers->pool, struct closures, 1);
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        const struct function *function = &flow->functions.at[step->function];
        if (step->kind == STEP_CALL && id < function->entry + function->reached_count &&
            flow_callee(flow, step) == NO_FUNCTION)
            note_call(pointers, id);
    }
}

cell_id closure_strays(struct pointers *pointers, field_id field)
{
    return map_get(&pointers->closures->strays_of_field, field);
}

static cell_id allowed_cell(struct pointers *pointers, uint32_t closure, function_id function)
{
    cell_id cell = map_get(&pointers->closures->allowed, pair_key(closure, function));
    if (cell == NO_CELL) {
        cell = cell_new(pointers);
        map_put(pointers->pool, &pointers->closures->allowed, pair_key(closure, function), cell);
        cell_link(pointers, pointers->closures->all.at[closure].strays[1], cell);
    }
    return cell;
}

/* The nearest store to a field of the same record that always runs with this one, or NO_STEP. */
static step_id find_partner(const struct pointers *pointers, step_id id, field_id field)
{
    enum { MOST_DISTANCE = 64 };
    const struct flow *flow = pointers->flow;
    const struct step *store = flow_step(flow, id);
    const struct function *function = &flow->functions.at[store->function];
    const struct dominators *tree = &pointers->survey->ssa->functions[store->function].dominators;
    bool is_open[] = {true, true};
    for (uint32_t distance = 1; distance < MOST_DISTANCE; distance++) {
        for (uint32_t is_later = 0; is_later < 2; is_later++) {
            const step_id at = is_later ? id + distance : id - distance, before = at - is_later;
            is_open[is_later] =
                is_open[is_later] && at >= function->entry &&
                at < function->entry + function->reached_count && falls_through(flow, before) &&
                dominates(tree, before - function->entry, before + 1 - function->entry) &&
                !(flow_step(flow, before + 1)->flags & STEP_LOOP_HEAD);
            const struct expr *address =
                is_open[is_later] && flow_step(flow, at)->kind == STEP_STORE
                    ? field_address(pointers, flow_step(flow, at)->address)
                    : NULL;
            if (address && address->field == field &&
                is_same_record(pointers, store->function, address->left,
                               flow_expr(flow, store->address)->left))
                return at;
        }
    }
    return NO_STEP;
}

/* A pair is made at the later of its two stores, when both values are known. */
static void note_store(struct pointers *pointers, const struct frame *frame, step_id id,
                       uint32_t index)
{
    const struct flow *flow = pointers->flow;
    const struct closure closure = pointers->closures->all.at[index];
    const bool is_argument =
        flow_expr(flow, flow_step(flow, id)->address)->field == closure.argument;
    const step_id partner =
        find_partner(pointers, id, is_argument ? closure.function : closure.argument);
    const struct value value = value_of(pointers, frame, flow_step(flow, id)->value);
    if (partner == NO_STEP ||
        find_partner(pointers, partner, is_argument ? closure.argument : closure.function) != id) {
        value_flow(pointers, value, closure.strays[is_argument]);
    } else if (partner < id) {
        const struct value other = value_of(pointers, frame, flow_step(flow, partner)->value);
        const cell_id argument = value_cell(pointers, is_argument ? value : other);
        cell_link(pointers, argument, closure.all_paired);
        value_watch(pointers, is_argument ? other : value, WATCH_CLOSURE, index, argument);
    }
}

bool closure_store(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct step *store = flow_step(pointers->flow, id);
    const struct expr *address = field_address(pointers, store->address);
    if (!address || closure_strays(pointers, address->field) == NO_CELL)
        return false;
    for (uint32_t i = 0; i < pointers->closures->all.count; i++)
        if (pointers->closures->all.at[i].function == address->field ||
            pointers->closures->all.at[i].argument == address->field)
            note_store(pointers, frame, id, i);
    value_watch(pointers, value_of(pointers, frame, store->address), WATCH_STORE_DIRECTLY,
                flow_pointee(pointers->flow, store->address),
                value_cell(pointers, value_of(pointers, frame, store->value)));
    return true;
}

void closure_call(struct pointers *pointers, const struct frame *frame, step_id step)
{
    const uint32_t index = map_get(&pointers->closures->call_of_step, step);
    for (uint32_t side = 0; index != NONE && side < 2; side++) {
        const struct closure_call call = pointers->closures->calls.at[index];
        value_watch(pointers, value_of(pointers, frame, call.addresses[side]), WATCH_CLOSURE_PLACE,
                    flow_expr(pointers->flow, call.addresses[side])->field,
                    pointers->closures->all.at[call.closure].strays[side]);
    }
}

struct value closure_argument(struct pointers *pointers, const struct call *call,
                              function_id callee, uint32_t index)
{
    const uint32_t found = map_get(&pointers->closures->call_of_step, call->step);
    if (found == NONE || pointers->closures->calls.at[found].index != index)
        return call->arguments[index];
    return value_meet(pointers, call->arguments[index],
                      allowed_cell(pointers, pointers->closures->calls.at[found].closure, callee));
}

/* Only a field with a cell of its own sees all the stores to it. */
static bool has_own_cell(const struct pointers *pointers, location_id location, field_id field)
{
    const struct memory *memory = &pointers->memory;
    const struct location *at = location_at(memory, location);
    if (at->kind != AT_FIELD || at->index != field ||
        base_is_view(location_base(pointers->program, location)))
        return false;
    for (; at->kind != AT_ROOT; at = location_at(memory, at->parent))
        if (location_type(memory, at->parent)->kind == TYPE_UNION)
            return false;
    return true;
}

/* Whether a field is in a static variable that holds one record, which may be set anew while
 * another thread is between its two loads. */
static bool may_be_reused(const struct pointers *pointers, location_id location)
{
    const struct base *base = location_base(pointers->program, location);
    for (; location != base->root; location = location_at(&pointers->memory, location)->parent)
        if (location_at(&pointers->memory, location)->kind != AT_FIELD)
            return false;
    return base->kind == BASE_VARIABLE && base->storage == STORAGE_STATIC;
}

/* Gives each function in a record every argument that the record ever holds. */
static void mix_pairs(struct pointers *pointers, location_id function, cell_id strays)
{
    const location_id record = location_at(&pointers->memory, function)->parent;
    for (uint32_t i = 0; i < pointers->closures->all.count; i++) {
        const struct closure closure = pointers->closures->all.at[i];
        if (closure.strays[0] != strays)
            continue;
        const location_id argument =
            location_child(&pointers->memory, record, AT_FIELD, closure.argument);
        value_watch(pointers, value_in(location_port(pointers, function, PORT_LOAD)), WATCH_CLOSURE,
                    i, location_port(pointers, argument, PORT_LOAD));
    }
}

void closure_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    FOR_SET (location, pointers->sets, arrived) {
        const struct base base = *location_base(pointers->program, location);
        if (watch.kind == WATCH_CLOSURE && base.kind == BASE_FUNCTION)
            cell_link(pointers, watch.other, allowed_cell(pointers, watch.operand, base.origin));
        else if (watch.kind == WATCH_CLOSURE_PLACE &&
                 !has_own_cell(pointers, location, watch.operand))
            cell_link(pointers, location_port(pointers, location, PORT_LOAD), watch.other);
        else if (watch.kind == WATCH_CLOSURE_PLACE && may_be_reused(pointers, location))
            mix_pairs(pointers, location, watch.other);
    }
}
