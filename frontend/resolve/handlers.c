/* Finds where a jump lands in a program that keeps its innermost handler in one variable or
 * thread-specific key, as try and catch macros do.
 *
 * A function may set that *cell* only to a buffer of its own, or to a value that it has saved from
 * the cell. So within a call the cell holds an own buffer or what it held on entry; anything that a
 * callee leaves there is either the same or dead. A jump through the cell then lands at an own
 * buffer, or leaves the function, and a search of each function's paths tells which. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { MOST_FLAGS = 16, MOST_STATES_PER_STEP = 16 };

#define ON_ENTRY NO_VARIABLE

struct finder {
    struct resolver *resolver;
    const struct flow *flow;
    struct pool *pool;
    variable_id cell; /* the variable, or the one that holds the key */
    bool is_key;
    bool is_broken;
    struct map saved;  /* by local and field: the set of values that it may have from the cell */
    struct map loaded; /* likewise, by the step that reads the cell */
    struct map saving_fields; /* whether each only ever saves the cell */
    struct map landings;      /* as the resolved program has them */
    bool has_grown, has_other_jumps;
};

/* A point on a path. Interned, so without padding. */
struct point {
    step_id step;
    variable_id handler;    /* the local that holds its buffer, or ON_ENTRY */
    uint32_t known, is_set; /* a bit for each local flag */
};

struct search {
    struct finder *finder;
    const struct function *function;
    struct interner points; /* also the queue */
    ids flags, setjmps;
};

static const struct effect *effect_at(const struct finder *finder, const struct step *step,
                                      enum effect_kind kind)
{
    const function_id callee =
        step->kind == STEP_CALL ? flow_callee(finder->flow, step) : NO_FUNCTION;
    const struct function_model *model =
        callee == NO_FUNCTION ? NULL : survey_model(&finder->resolver->survey, callee);
    for (uint32_t i = 0; model && i < model->effect_count; i++)
        if (model->effects[i].kind == kind)
            return &model->effects[i];
    return NULL;
}

static expr_id argument_for(const struct finder *finder, const struct step *call, struct term term)
{
    return term.kind == TERM_ARGUMENT && term.loads == 0
               ? flow_argument(finder->flow, call, term.index)
               : NO_EXPR;
}

/* The step that gives a value, through casts and registers; else NULL. */
static const struct step *source_of(const struct finder *finder, expr_id value)
{
    return value == NO_EXPR
               ? NULL
               : survey_definition(finder->flow, survey_origin(&finder->resolver->survey, value));
}

static variable_id named(const struct flow *flow, expr_id address)
{
    return flow_expr(flow, address)->kind == EXPR_VARIABLE ? flow_expr(flow, address)->variable
                                                           : NO_VARIABLE;
}

/* The static variable from which a call that gets or sets a thread-specific value takes its key. */
static variable_id key_of(const struct finder *finder, const struct step *call)
{
    const struct step *load = source_of(finder, flow_argument(finder->flow, call, 0));
    const variable_id key =
        load && load->kind == STEP_LOAD ? named(finder->flow, load->address) : NO_VARIABLE;
    return key != NO_VARIABLE && finder->flow->variables.at[key].storage == STORAGE_STATIC &&
                   finder->resolver->survey.variables[key].store_count == 0
               ? key
               : NO_VARIABLE;
}

static bool is_specific(const struct effect *effect)
{
    return effect && effect->first.kind == TERM_THREAD_STATE &&
           strcmp(effect->first.name, "specific") == 0;
}

/* The variable or key that a step reads, or NO_VARIABLE. */
static variable_id cell_read(const struct finder *finder, const struct step *step)
{
    if (step && is_specific(effect_at(finder, step, EFFECT_RETURN)))
        return key_of(finder, step);
    const variable_id variable =
        step && step->kind == STEP_LOAD ? named(finder->flow, step->address) : NO_VARIABLE;
    return variable != NO_VARIABLE &&
                   finder->flow->variables.at[variable].storage != STORAGE_AUTOMATIC &&
                   flow_type(finder->flow, finder->flow->variables.at[variable].type)->kind ==
                       TYPE_POINTER &&
                   !finder->resolver->survey.variables[variable].is_addressed
               ? variable
               : NO_VARIABLE;
}

/* The value that a step puts in the cell, or NO_EXPR. */
static expr_id cell_written(struct finder *finder, const struct step *step)
{
    const struct effect *store = finder->is_key ? effect_at(finder, step, EFFECT_STORE) : NULL;
    if (!is_specific(store))
        return step->kind == STEP_STORE && named(finder->flow, step->address) == finder->cell
                   ? step->value
                   : NO_EXPR;
    finder->is_broken |= key_of(finder, step) == NO_VARIABLE;
    return key_of(finder, step) == finder->cell ? argument_for(finder, step, store->second)
                                                : NO_EXPR;
}

/* The pointer or variable that an address starts from. */
static expr_id start_of(const struct finder *finder, expr_id address)
{
    for (;;) {
        address = survey_origin(&finder->resolver->survey, address);
        const struct expr *expr = flow_expr(finder->flow, address);
        if (expr->kind != EXPR_FIELD && expr->kind != EXPR_DECAY)
            return address;
        address = expr->left;
    }
}

static variable_id local_of(const struct finder *finder, expr_id address)
{
    const variable_id variable =
        address == NO_EXPR ? NO_VARIABLE : named(finder->flow, start_of(finder, address));
    return variable != NO_VARIABLE &&
                   finder->flow->variables.at[variable].storage == STORAGE_AUTOMATIC
               ? variable
               : NO_VARIABLE;
}

/* The step that reads the pointer through which a jump goes, or NULL. */
static const struct step *jump_source(const struct finder *finder, const struct step *step)
{
    const struct effect *jump = effect_at(finder, step, EFFECT_LONGJMP);
    const expr_id buffer = jump ? argument_for(finder, step, jump->first) : NO_EXPR;
    return buffer == NO_EXPR ? NULL : source_of(finder, start_of(finder, buffer));
}

static variable_id setjmp_buffer(const struct finder *finder, const struct step *step)
{
    return local_of(finder,
                    argument_for(finder, step, effect_at(finder, step, EFFECT_SETJMP)->first));
}

static field_id field_at(const struct flow *flow, expr_id address)
{
    return flow_expr(flow, address)->kind == EXPR_FIELD ? flow_expr(flow, address)->field
                                                        : NO_FIELD;
}

static void note_value(struct finder *finder, struct map *map, uint64_t key, set_id values)
{
    uint32_t *known = map_at(finder->pool, map, key);
    const set_id before = *known == NONE ? EMPTY : *known;
    *known = set_union(finder->resolver->sets, before, values);
    finder->has_grown |= *known != before;
}

/* Whether every assignment of a field saves the cell in a local. */
static bool only_saves(const struct finder *finder, field_id field)
{
    for (step_id id = 0; id < finder->flow->steps.count; id++) {
        const struct step *step = flow_step(finder->flow, id);
        if (step->kind == STEP_STORE && field_at(finder->flow, step->address) == field &&
            (local_of(finder, step->address) == NO_VARIABLE ||
             cell_read(finder, source_of(finder, step->value)) != finder->cell) &&
            !(step->flags & STEP_IMPLICIT))
            return false;
    }
    return true;
}

static bool is_null(const struct finder *finder, expr_id value)
{
    const struct expr *expr = flow_expr(finder->flow, flow_strip_casts(finder->flow, value));
    return expr->kind == EXPR_CONSTANT && expr->value == 0;
}

static set_id looked_up(const struct map *map, uint64_t key)
{
    return map_get(map, key) == NONE ? EMPTY : map_get(map, key);
}

/* The handlers that a value may be, with the variables' count for ON_ENTRY; EMPTY if not known. */
static set_id handlers_in(struct finder *finder, expr_id value, uint32_t depth)
{
    struct sets *sets = finder->resolver->sets;
    const struct step *source = source_of(finder, value);
    if (local_of(finder, value) != NO_VARIABLE)
        return set_of(sets, local_of(finder, value));
    if (is_null(finder, value)) /* no jump can follow */
        return set_of(sets, finder->flow->variables.count);
    if (cell_read(finder, source) == finder->cell)
        return looked_up(&finder->loaded, (uint64_t)(source - finder->flow->steps.at));
    const field_id field =
        source && source->kind == STEP_LOAD ? field_at(finder->flow, source->address) : NO_FIELD;
    if (field == NO_FIELD || depth == 0)
        return EMPTY;
    if (map_get(&finder->saving_fields, field) == NONE)
        map_put(finder->pool, &finder->saving_fields, field, only_saves(finder, field));
    set_id all = EMPTY;
    FOR_SET (holder, sets,
             map_get(&finder->saving_fields, field)
                 ? handlers_in(finder, start_of(finder, source->address), depth - 1)
                 : EMPTY) {
        if (!looked_up(&finder->saved, pair_key(holder, field)))
            return EMPTY;
        all = set_union(sets, all, looked_up(&finder->saved, pair_key(holder, field)));
    }
    return all;
}

/* The bit of a volatile local that is only set by name, such as the `pushed` flag of a try macro;
 * or 0. */
static uint32_t flag_bit(struct search *search, expr_id address)
{
    const struct finder *finder = search->finder;
    const variable_id variable = named(finder->flow, address);
    if (variable == NO_VARIABLE ||
        finder->flow->variables.at[variable].storage != STORAGE_AUTOMATIC ||
        finder->resolver->survey.variables[variable].is_addressed ||
        !finder->flow->variables.at[variable].is_volatile)
        return 0;
    for (uint32_t i = 0; i < search->flags.count; i++)
        if (search->flags.at[i] == variable)
            return 1U << i;
    return search->flags.count < MOST_FLAGS ? 1U << PUSH(finder->pool, search->flags, variable) : 0;
}

/* False if a guard on a flag stops the path. */
static bool pass_flags(struct search *search, const struct step *step, struct point *point)
{
    const struct finder *finder = search->finder;
    const struct step *load =
        step->kind == STEP_GUARD ? survey_definition(finder->flow, step->value) : NULL;
    const uint32_t bit = step->kind == STEP_STORE || step->kind == STEP_DECLARE
                             ? flag_bit(search, step->address)
                         : load && load->kind == STEP_LOAD ? flag_bit(search, load->address)
                                                           : 0;
    int64_t value = 0;
    if (step->kind == STEP_GUARD)
        return !(point->known & bit) || !(point->is_set & bit) == !!(step->flags & STEP_NEGATED);
    const bool is_known = bit && step->kind == STEP_STORE &&
                          survey_constant(&finder->resolver->survey, NULL, step->value, &value);
    point->known = is_known ? point->known | bit : point->known & ~bit;
    point->is_set = is_known && value ? point->is_set | bit : point->is_set & ~bit;
    return true;
}

static void reach(struct search *search, struct point point, const struct step *after)
{
    for (uint32_t i = 0; i < after->successor_count; i++) {
        point.step = flow_successor(search->finder->flow, after, i);
        intern(search->finder->pool, &search->points, &point, sizeof point);
    }
}

/* Any call may jump. Another kind of jump may land at any setjmp, whatever the cell holds. */
static void land(struct search *search, struct point point)
{
    struct finder *finder = search->finder;
    set_id landings = point.handler == ON_ENTRY
                          ? set_of(finder->resolver->sets, finder->flow->steps.count)
                          : EMPTY;
    for (uint32_t i = 0; i < search->setjmps.count; i++) {
        const struct step *setjmp = flow_step(finder->flow, search->setjmps.at[i]);
        const bool is_handler = setjmp_buffer(finder, setjmp) == point.handler;
        if (is_handler)
            landings = set_add(finder->resolver->sets, landings, search->setjmps.at[i]);
        if (is_handler || finder->has_other_jumps)
            reach(search, point, setjmp);
    }
    finder->is_broken |= !landings;
    note_value(finder, &finder->landings, point.step, landings);
}

static void visit(struct search *search, struct point point)
{
    struct finder *finder = search->finder;
    struct sets *sets = finder->resolver->sets;
    const struct step *step = flow_step(finder->flow, point.step);
    const uint32_t on_entry = finder->flow->variables.count;
    const expr_id written = cell_written(finder, step);
    if (!pass_flags(search, step, &point))
        return;
    if (cell_read(finder, step) == finder->cell)
        note_value(finder, &finder->loaded, point.step, set_of(sets, MIN(point.handler, on_entry)));
    if (step->kind == STEP_STORE && field_at(finder->flow, step->address) != NO_FIELD &&
        cell_read(finder, source_of(finder, step->value)) == finder->cell)
        note_value(finder, &finder->saved,
                   pair_key(local_of(finder, step->address), field_at(finder->flow, step->address)),
                   handlers_in(finder, step->value, 0));
    if (step->kind == STEP_CALL)
        land(search, point);
    if (written == NO_EXPR) {
        reach(search, point, step);
        return;
    }
    const set_id handlers = handlers_in(finder, written, 2);
    finder->is_broken |= !handlers;
    FOR_SET (handler, sets, handlers) {
        point.handler = handler == on_entry ? ON_ENTRY : handler;
        reach(search, point, step);
    }
}

static void search_function(struct finder *finder, const struct function *function)
{
    struct search search = {.finder = finder, .function = function};
    bool sets_cell = false;
    for (step_id id = function->entry; id < function->entry + function->reached_count; id++) {
        const struct step *step = flow_step(finder->flow, id);
        sets_cell |= cell_written(finder, step) != NO_EXPR;
        if (!effect_at(finder, step, EFFECT_SETJMP))
            continue;
        PUSH(finder->pool, search.setjmps, id);
        /* Through a pointer, it may renew a caller's buffer. */
        finder->is_broken |=
            step->argument_count == 0 ||
            named(finder->flow, start_of(finder, flow_argument(finder->flow, step, 0))) ==
                NO_VARIABLE;
    }
    for (finder->has_grown = sets_cell; finder->has_grown && !finder->is_broken;) {
        finder->has_grown = false;
        search.points = (struct interner){0};
        intern(finder->pool, &search.points, &(struct point){function->entry, ON_ENTRY, 0, 0},
               sizeof(struct point));
        for (uint32_t i = 0; i < search.points.items.count && !finder->is_broken; i++) {
            visit(&search, *(const struct point *)interned_bytes(&search.points, i));
            finder->is_broken |= i / MOST_STATES_PER_STEP > function->reached_count;
            task_tick(pool_task(finder->pool));
        }
    }
}

/* Whether a jump goes through the cell as it is then: nothing between the two can set it. */
static bool goes_through_cell(const struct finder *finder, const struct step *jump)
{
    const struct step *source = jump_source(finder, jump);
    if (cell_read(finder, source) != finder->cell || source > jump)
        return false;
    for (const struct step *step = source; step < jump; step++)
        if (step->successor_count != 1 ||
            flow_step(finder->flow, flow_successor(finder->flow, step, 0)) != step + 1 ||
            (step > source &&
             (step->kind == STEP_CALL ||
              (step->kind == STEP_STORE && named(finder->flow, step->address) == finder->cell))))
            return false;
    return true;
}

/* A variable must start as null, be closed to outside code, and be thread-local or one thread's. */
static bool is_per_thread(const struct finder *finder)
{
    const struct resolver *resolver = finder->resolver;
    const struct variable *cell = &finder->flow->variables.at[finder->cell];
    thread_id runner = NO_THREAD;
    const step_id initializer = resolver->survey.variables[finder->cell].initializer;
    if (!finder->is_key && initializer != NO_STEP &&
        !is_null(finder, flow_step(finder->flow, initializer)->value))
        return false;
    if (cell->is_external && !finder->is_key &&
        (!cell->is_defined || resolver->request->is_library))
        return false;
    for (op_id id = 0;
         !finder->is_key && cell->storage == STORAGE_STATIC && id < resolver->program->ops.count;
         id++) {
        const struct op *op = op_at(resolver, id);
        if (!op_is_access(op) || op->address == NO_EXPR ||
            named(finder->flow, op->address) != finder->cell)
            continue;
        const thread_id here = resolver->program->instances.at[op->instance].runner;
        if (here == NO_THREAD || (runner != NO_THREAD && runner != here))
            return false;
        runner = here;
    }
    return true;
}

static bool is_jump(const struct op *op)
{
    return op->action == DO_THROW && op->target == UNWIND_JUMP;
}

void find_handlers(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    const struct flow *flow = resolver->flow;
    struct finder finder = {
        .resolver = resolver, .flow = flow, .pool = resolver->pool, .cell = NO_VARIABLE};
    ids jumps = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = op_at(resolver, id);
        if (!is_jump(op))
            continue;
        const struct step *step = flow_step(flow, op->step), *source = jump_source(&finder, step);
        if (finder.cell == NO_VARIABLE && (finder.cell = cell_read(&finder, source)) != NO_VARIABLE)
            finder.is_key = source->kind == STEP_CALL;
        finder.has_other_jumps |= finder.cell == NO_VARIABLE || !goes_through_cell(&finder, step);
        if (effect_at(&finder, step, EFFECT_LONGJMP))
            PUSH(resolver->pool, jumps, id);
    }
    finder.is_broken =
        finder.cell == NO_VARIABLE || resolver->handler_jumps || !is_per_thread(&finder);
    for (function_id id = 0; id < flow->functions.count && !finder.is_broken; id++)
        if (flow->functions.at[id].entry != NO_STEP && id != flow->initializer &&
            resolver->pointers.plain_copies[id] != NO_COPY)
            search_function(&finder, &flow->functions.at[id]);
    program->landings = finder.landings;
    for (uint32_t i = 0; i < jumps.count; i++) {
        struct op *op = op_at(resolver, jumps.at[i]);
        if (!finder.is_broken && goes_through_cell(&finder, flow_step(flow, op->step)))
            op->target = UNWIND_TO_HANDLER;
        resolved_doubt(
            program, APPROXIMATE_JUMP, jumps.at[i],
            op->target == UNWIND_JUMP
                ? "this jump may land at any setjmp of a function that is active"
                : "this jump lands at the innermost handler, whose locals may have older values");
    }
}
