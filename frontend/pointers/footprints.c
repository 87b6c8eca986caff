/* Summarises what each function may touch.
 *
 * Accesses by name meet if they name one variable or field. An access through a pointer to a scalar
 * meets any other of that size, and any by name whose address the program takes. One to bytes meets
 * all that a pointer may lead to, and synchronising all that another thread could touch. */
#include "frontend/pointers/footprints.h"

#include "core/graph.h"
#include "frontend/pointers/survey.h"
#include "frontend/pointers/type_relations.h"

enum { CLASSES = 18 }; /* pointers, and other scalars by size */
enum {
    KEY_SYNC,
    KEY_BYTES,   /* through a pointer to void or to characters */
    KEY_POINTED, /* anything that a pointer may lead to */
    KEY_BY_NAME,
    KEY_BY_POINTER = KEY_BY_NAME + CLASSES,
    KEY_VARIABLES = KEY_BY_POINTER + CLASSES, /* and after them the fields */
};

struct footprints {
    struct pool *pool;
    struct sets *sets;
    const struct flow *flow;
    const struct function_model **models; /* by function, where one is used */
    bool *is_addressed, *is_written;      /* by key */
    struct footprint *of_types;           /* of a write through a pointer; empty until asked */
    /* The nodes are functions; then types, for all that one leads to or can call; then files, for
     * the outside code that they declare. */
    struct footprint *of_nodes;
    pairs edges;
    bool is_settled;
};

static uint32_t field_key(const struct flow *flow, field_id field)
{
    return KEY_VARIABLES + flow->variables.count + field;
}

static uint32_t type_node(const struct flow *flow, type_id type)
{
    return flow->functions.count + type;
}

static uint32_t file_node(const struct flow *flow, file_id file)
{
    return flow->functions.count + flow->types.count + MIN(file, flow->files.count);
}

/* From the address of an element to that of its array. */
static const struct expr *whole_array(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    while (expr->kind == EXPR_DECAY ||
           (expr->kind == EXPR_INDEX && flow_expr(flow, expr->left)->kind == EXPR_DECAY))
        expr = flow_expr(flow, expr->left);
    return expr;
}

/* `is_place`: the address is only used to get at what is there. */
static void note_addresses(struct footprints *footprints, expr_id id, bool is_place)
{
    const struct flow *flow = footprints->flow;
    for (bool is_named = is_place; id != NO_EXPR; id = flow_expr(flow, id)->left) {
        const struct expr *expr = flow_expr(flow, id);
        if (expr->kind == EXPR_VARIABLE)
            footprints->is_addressed[KEY_VARIABLES + expr->variable] |= !is_place;
        if (expr->kind == EXPR_FIELD)
            footprints->is_addressed[field_key(flow, expr->field)] |= !is_named;
        is_named |= expr->kind == EXPR_FIELD;
        if (expr->kind != EXPR_FIELD && whole_array(flow, id) == expr)
            is_named = is_place = false;
        const struct expr *inner = flow_expr(flow, flow_strip_casts(flow, id));
        if (inner->kind == EXPR_FUNCTION)
            PUSH(footprints->pool, footprints->edges,
                 (struct pair){type_node(flow, flow_pointee(flow, id)), inner->function});
        note_addresses(footprints, expr->right, false);
    }
}

static void survey_step(struct footprints *footprints, const struct step *step)
{
    const struct flow *flow = footprints->flow;
    note_addresses(footprints, step->address, step->kind != STEP_VA_ARG);
    if (step->kind != STEP_CALL || flow_callee(flow, step) == NO_FUNCTION)
        note_addresses(footprints, step->value, false);
    for (uint32_t i = 0; i < step->argument_count; i++)
        note_addresses(footprints, flow_argument(flow, step, i), false);
    if (step->kind == STEP_STORE && step->function != flow->initializer &&
        survey_root(flow, step->address) != NO_VARIABLE)
        footprints->is_written[KEY_VARIABLES + survey_root(flow, step->address)] = true;
}

static struct footprint keys(struct footprints *footprints, uint32_t written, uint32_t touched)
{
    return (struct footprint){
        set_of(footprints->sets, written),
        set_add(footprints->sets, set_of(footprints->sets, touched), KEY_SYNC)};
}

static uint32_t class_of(const struct type *type)
{
    return type->kind == TYPE_POINTER ? 0 : (uint32_t)MAX(MIN(type->size, CLASSES - 1), 1);
}

static struct footprint write_of_type(struct footprints *footprints, type_id id);

static struct footprint write_by_name(struct footprints *footprints, uint32_t key, type_id id)
{
    const struct type *type = flow_type(footprints->flow, type_element(footprints->flow, id));
    if (type_is_record(type))
        return write_of_type(footprints, id);
    const struct footprint own = footprint_union(footprints->sets, keys(footprints, key, key),
                                                 keys(footprints, KEY_POINTED, KEY_BYTES));
    if (!footprints->is_addressed[key])
        return own;
    return footprint_union(
        footprints->sets, own,
        keys(footprints, KEY_BY_NAME + class_of(type), KEY_BY_POINTER + class_of(type)));
}

static struct footprint write_of_type(struct footprints *footprints, type_id id)
{
    const struct flow *flow = footprints->flow;
    id = type_element(flow, id);
    const struct type *type = flow_type(flow, id);
    struct footprint sum = footprints->of_types[id];
    if (sum.touches || type->kind == TYPE_FUNCTION)
        return sum;
    if (!type_is_record(type)) {
        const uint32_t key = KEY_BY_POINTER + class_of(type);
        sum = footprint_union(footprints->sets, keys(footprints, key, key),
                              keys(footprints, key, KEY_BY_NAME + class_of(type)));
        sum = footprint_union(footprints->sets, sum, keys(footprints, KEY_POINTED, KEY_BYTES));
    }
    if (type->kind == TYPE_VOID || type_is_character(type))
        sum = footprint_union(footprints->sets, sum, keys(footprints, KEY_BYTES, KEY_POINTED));
    for (field_id field = type->first; field < type->first + type->count; field++)
        sum = footprint_union(
            footprints->sets, sum,
            write_by_name(footprints, field_key(flow, field), flow->fields.at[field].type));
    return footprints->of_types[id] = sum;
}

static struct footprint write_at(struct footprints *footprints, expr_id address)
{
    const struct flow *flow = footprints->flow;
    const variable_id root = survey_root(flow, address);
    const uint32_t key = KEY_VARIABLES + root;
    if (root != NO_VARIABLE) {
        const struct variable *variable = &flow->variables.at[root];
        if (variable->is_const || variable->storage == STORAGE_STRING)
            return (struct footprint){0};
        if (!footprints->is_addressed[key])
            return variable->storage != STORAGE_AUTOMATIC &&
                           (footprints->is_written[key] || !variable->is_defined)
                       ? keys(footprints, key, key)
                       : (struct footprint){0};
    }
    const struct expr *expr = whole_array(flow, address);
    for (const struct expr *at = expr; at->kind == EXPR_FIELD; at = whole_array(flow, at->left))
        if (flow_type(flow, flow->fields.at[at->field].owner)->kind == TYPE_UNION)
            return write_of_type(footprints, flow->fields.at[at->field].owner);
    const type_id type = flow_pointee(flow, address);
    if (expr->kind == EXPR_FIELD)
        return write_by_name(footprints, field_key(flow, expr->field), type);
    return expr->kind == EXPR_VARIABLE ? write_by_name(footprints, key, type)
                                       : write_of_type(footprints, type);
}

/* A step's footprint in the making. */
struct sum {
    struct footprints *footprints;
    const struct step *step;
    struct footprint value;
};

static void add(struct sum *sum, struct footprint part)
{
    sum->value = footprint_union(sum->footprints->sets, sum->value, part);
}

/* What has been converted from a pointer to another type is accessed as that type too. */
static void add_access(struct sum *sum, expr_id address, bool is_write)
{
    const struct flow *flow = sum->footprints->flow;
    if (address == NO_EXPR ||
        flow_type(flow, flow_expr(flow, address)->type)->kind != TYPE_POINTER ||
        flow_expr(flow, address)->kind == EXPR_CONSTANT)
        return;
    const variable_id root = survey_root(flow, address);
    if (!sum->footprints->is_settled && root != NO_VARIABLE &&
        flow->variables.at[root].storage == STORAGE_AUTOMATIC)
        return; /* a caller has no such variable */
    const struct expr *expr = flow_expr(flow, address);
    if (expr->kind != EXPR_CAST || flow_pointee(flow, address) != flow->void_type) {
        const struct footprint write = write_at(sum->footprints, address);
        add(sum, (struct footprint){is_write ? write.writes : EMPTY, write.touches});
    }
    while (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET)
        expr = flow_expr(flow, expr->left);
    if (expr->kind == EXPR_CAST)
        add_access(sum, expr->left, is_write);
}

static void add_node(struct sum *sum, uint32_t node)
{
    struct footprints *footprints = sum->footprints;
    if (footprints->is_settled)
        add(sum, footprints->of_nodes[node]);
    else
        PUSH(footprints->pool, footprints->edges, (struct pair){sum->step->function, node});
}

static void add_callee(struct sum *sum, expr_id callee)
{
    const struct flow *flow = sum->footprints->flow;
    const struct expr *plain = flow_expr(flow, flow_strip_casts(flow, callee));
    add_node(sum, plain->kind == EXPR_FUNCTION ? plain->function
                                               : type_node(flow, flow_pointee(flow, callee)));
}

static void add_effect(struct sum *sum, const struct effect *effect)
{
    const struct flow *flow = sum->footprints->flow;
    const enum effect_kind kind = effect->kind;
    const struct term *term = &effect->first;
    while (term->kind == TERM_MEMBER)
        term = term->owner;
    if (term->kind != TERM_ARGUMENT && term->kind != TERM_REST)
        return;
    const bool is_write = kind == EFFECT_WRITE || kind == EFFECT_FILL || kind == EFFECT_WRITE_ALL ||
                          kind == EFFECT_FREE || kind == EFFECT_SCAN;
    const bool is_read = kind == EFFECT_READ || kind == EFFECT_READ_ALL || kind == EFFECT_PRINT;
    const bool takes_rest = term->kind == TERM_REST || kind == EFFECT_PRINT || kind == EFFECT_SCAN;
    const uint32_t count = sum->step->argument_count;
    for (uint32_t i = term->index; i < (takes_rest ? count : MIN(term->index + 1, count)); i++) {
        const expr_id argument = flow_argument(flow, sum->step, i);
        if (is_write || is_read)
            add_access(sum, argument, is_write);
        else if ((kind == EFFECT_CALL || kind == EFFECT_ONCE) && term == &effect->first &&
                 !term->loads)
            add_callee(sum, argument);
    }
}

static void add_call(struct sum *sum)
{
    struct footprints *footprints = sum->footprints;
    const struct flow *flow = footprints->flow;
    const function_id callee = flow_callee(flow, sum->step);
    const struct function_model *model = callee == NO_FUNCTION ? NULL : footprints->models[callee];
    add_callee(sum, sum->step->value);
    for (uint32_t i = 0; model && i < model->effect_count; i++)
        add_effect(sum, &model->effects[i]);
    const bool is_outside = callee != NO_FUNCTION && flow->functions.at[callee].entry == NO_STEP;
    for (uint32_t i = 0; !model && i < sum->step->argument_count; i++) {
        const expr_id argument = flow_argument(flow, sum->step, i);
        const expr_id plain = flow_strip_casts(flow, argument);
        const struct type *type = flow_type(flow, flow_expr(flow, argument)->type);
        if (type->kind != TYPE_POINTER || flow_expr(flow, plain)->kind == EXPR_CONSTANT)
            continue;
        if (is_outside || flow_pointee(flow, plain) != type->target)
            add_access(sum, plain, !type->target_const);
        if (is_outside && !footprints->is_settled &&
            (!type->target_const || flow_type(flow, type->target)->kind >= TYPE_POINTER))
            PUSH(footprints->pool, footprints->edges,
                 (struct pair){file_node(flow, flow->functions.at[callee].declared_in),
                               type_node(flow, flow_pointee(flow, plain))});
    }
}

/* A variable's initialiser is placed at its declaration, and nothing else can see it yet. */
static bool is_initialization(const struct flow *flow, const struct step *store)
{
    const variable_id root = survey_root(flow, store->address);
    const struct place *place = root == NO_VARIABLE ? NULL : &flow->variables.at[root].place;
    return place && flow->variables.at[root].storage == STORAGE_AUTOMATIC &&
           place->file == store->place.file && place->line == store->place.line &&
           place->column == store->place.column;
}

struct footprint footprint_of(struct footprints *footprints, const struct step *step)
{
    struct sum sum = {footprints, step, {0}};
    if (step->kind == STEP_CALL)
        add_call(&sum);
    else if (step->kind == STEP_LOAD || step->kind == STEP_VA_ARG)
        add_access(&sum, step->address, false);
    else if (step->kind == STEP_STORE && !is_initialization(footprints->flow, step))
        add_access(&sum, step->address, true);
    if (step->flags & STEP_ATOMIC)
        add(&sum, keys(footprints, KEY_SYNC, KEY_SYNC));
    return sum.value;
}

static bool synchronises(const struct function_model *model)
{
    static const enum effect_kind kinds[] = {
        EFFECT_SPAWN,  EFFECT_ASYNC, EFFECT_ONCE,    EFFECT_JOIN,         EFFECT_LOCK,
        EFFECT_UNLOCK, EFFECT_WAIT,  EFFECT_BARRIER, EFFECT_ATOMIC_BEGIN, EFFECT_ATOMIC_END};
    for (uint32_t i = 0; i < LENGTH(kinds); i++)
        if (model_has(model, kinds[i]))
            return true;
    return false;
}

static void start_function(struct footprints *footprints, function_id id)
{
    const struct flow *flow = footprints->flow;
    const struct function *function = &flow->functions.at[id];
    struct footprint *own = &footprints->of_nodes[id];
    if (synchronises(footprints->models[id]))
        *own = keys(footprints, KEY_SYNC, KEY_SYNC);
    if (footprints->models[id] || id == flow->initializer)
        return;
    if (function->entry == NO_STEP)
        PUSH(footprints->pool, footprints->edges,
             (struct pair){id, file_node(flow, function->declared_in)});
    for (uint32_t i = 0; i < function->reached_count; i++)
        *own = footprint_union(footprints->sets, *own,
                               footprint_of(footprints, flow_step(flow, function->entry + i)));
}

/* Outside code may write all that its pointers lead to, and its own variables. */
static void start_outside(struct footprints *footprints)
{
    const struct flow *flow = footprints->flow;
    for (type_id id = 0; id < flow->types.count; id++) {
        const struct type *type = flow_type(flow, id);
        const uint32_t node = type_node(flow, id);
        footprints->of_nodes[node] = write_of_type(footprints, id);
        if (type->kind == TYPE_POINTER || type->kind == TYPE_ARRAY)
            PUSH(footprints->pool, footprints->edges,
                 (struct pair){node, type_node(flow, type->target)});
        for (uint32_t i = 0; type_is_record(type) && i < type->count; i++) {
            const type_id member = type_element(flow, flow->fields.at[type->first + i].type);
            const struct type *part = flow_type(flow, member);
            if (part->kind >= TYPE_POINTER)
                PUSH(footprints->pool, footprints->edges,
                     (struct pair){node, type_node(flow, part->kind == TYPE_POINTER ? part->target
                                                                                    : member)});
        }
    }
    for (variable_id id = 0; id < flow->variables.count; id++) {
        const struct variable *variable = &flow->variables.at[id];
        struct footprint *file = &footprints->of_nodes[file_node(flow, variable->declared_in)];
        if (!variable->is_defined)
            *file = footprint_union(footprints->sets, *file,
                                    keys(footprints, KEY_VARIABLES + id, KEY_VARIABLES + id));
    }
}

static void propagate(struct footprints *footprints, uint32_t count)
{
    const struct rows graph = rows_from(footprints->pool, count, &footprints->edges, false);
    const struct components cycles = graph_components(footprints->pool, &graph);
    struct footprint *sums = NEW(footprints->pool, struct footprint, cycles.count);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t node = cycles.nodes[i];
        struct footprint *sum = &sums[cycles.of[node]];
        *sum = footprint_union(footprints->sets, *sum, footprints->of_nodes[node]);
        FOR_ROW (next, &graph, node)
            *sum = footprint_union(footprints->sets, *sum, sums[cycles.of[next]]);
    }
    for (uint32_t node = 0; node < count; node++)
        footprints->of_nodes[node] = sums[cycles.of[node]];
    footprints->is_settled = true;
}

struct footprints *footprints_find(struct pool *pool, struct sets *sets, const struct flow *flow,
                                   struct library *library)
{
    const uint32_t key_count = field_key(flow, flow->fields.count),
                   node_count = file_node(flow, NO_FILE) + 1;
    struct footprints *footprints = NEW(pool, struct footprints, 1);
    *footprints = (struct footprints){
        .pool = pool,
        .sets = sets,
        .flow = flow,
        .models = NEW(pool, const struct function_model *, flow->functions.count),
        .is_addressed = NEW(pool, bool, key_count),
        .is_written = NEW(pool, bool, key_count),
        .of_types = NEW(pool, struct footprint, flow->types.count),
        .of_nodes = NEW(pool, struct footprint, node_count)};
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function_model *model = library_find(library, flow->functions.at[id].name);
        if (model && (flow->functions.at[id].entry == NO_STEP || model->overrides_body))
            footprints->models[id] = model;
    }
    for (step_id id = 0; id < flow->steps.count; id++)
        survey_step(footprints, flow_step(flow, id));
    for (function_id id = 0; id < flow->functions.count; id++) {
        start_function(footprints, id);
        task_tick(pool_task(pool));
    }
    start_outside(footprints);
    propagate(footprints, node_count);
    return footprints;
}
