/* Names each allocation after the outermost wrapper's call, and infers its type from the size asked
 * for and from the cast on the result. Only a size that fits the type makes the block that type's
 * throughout; any other has room for more behind its first record. */
#include "frontend/pointers/pointers.h"

enum { SIZE_DEPTH = 8 };

/* The parameters of a call's copy, as the calls that lead to it pass them. */
struct chain {
    struct known_parameters parameters;
    const struct pointers *pointers;
    copy_id copy; /* NO_COPY above the outermost call */
};

static bool parameter_value(const struct known_parameters *self, temp_id parameter, int64_t *value);

static struct chain chain_at(const struct pointers *pointers, copy_id copy)
{
    const bool has_call = copy != NO_COPY && pointers->copies.at[copy].call != NO_STEP;
    return (struct chain){{parameter_value}, pointers, has_call ? copy : NO_COPY};
}

/* The argument behind a parameter, or NO_EXPR; sets the chain that it is evaluated in. */
static expr_id argument_for(const struct chain *chain, temp_id parameter, struct chain *outer)
{
    const struct flow *flow = chain->pointers->flow;
    if (chain->copy == NO_COPY)
        return NO_EXPR;
    const struct copy *copy = &chain->pointers->copies.at[chain->copy];
    const struct function *function = &flow->functions.at[copy->function];
    *outer = chain_at(chain->pointers, copy->caller);
    const uint32_t index = parameter - function->first_temp;
    return index < function->parameter_count
               ? flow_argument(flow, flow_step(flow, copy->call), index)
               : NO_EXPR;
}

static bool parameter_value(const struct known_parameters *self, temp_id parameter, int64_t *value)
{
    const struct chain *chain = (const struct chain *)self;
    struct chain outer;
    const expr_id argument = argument_for(chain, parameter, &outer);
    return argument != NO_EXPR &&
           survey_constant(chain->pointers->survey, &outer.parameters, argument, value);
}

static type_id larger(const struct flow *flow, type_id a, type_id b)
{
    if (a == NO_TYPE || b == NO_TYPE)
        return a == NO_TYPE ? b : a;
    return flow_type(flow, b)->size > flow_type(flow, a)->size ? b : a;
}

/* The largest T of a sizeof(T) in a size, or NO_TYPE. */
static type_id measured(const struct chain *chain, expr_id id, uint32_t depth)
{
    const struct flow *flow = chain->pointers->flow;
    struct chain outer;
    if (id == NO_EXPR || depth == 0)
        return NO_TYPE;
    const struct expr *expr = flow_expr(flow, survey_origin(chain->pointers->survey, id));
    if (expr->kind == EXPR_BINARY)
        return larger(flow, measured(chain, expr->left, depth - 1),
                      measured(chain, expr->right, depth - 1));
    if (expr->kind == EXPR_TEMP) {
        const expr_id argument = argument_for(chain, expr->temp, &outer);
        return argument == NO_EXPR ? NO_TYPE : measured(&outer, argument, depth - 1);
    }
    return expr->kind == EXPR_CONSTANT ? expr->measured : NO_TYPE;
}

/* What the result of a call is taken to point to, or NO_TYPE. */
static type_id result_type(const struct pointers *pointers, step_id call)
{
    const temp_id result = flow_step(pointers->flow, call)->result;
    if (result == NO_TEMP)
        return NO_TYPE;
    const struct type *type = flow_type(pointers->flow, pointers->flow->temps.at[result].type);
    return type->kind == TYPE_POINTER && type->target != pointers->flow->void_type
               ? type->target
               : pointers->survey->casts[result];
}

/* Whether a size is a product with the size of the type, and no sum. */
static bool is_multiple(const struct chain *chain, expr_id id, type_id type, uint32_t depth)
{
    const struct flow *flow = chain->pointers->flow;
    struct chain outer;
    if (id == NO_EXPR || depth == 0)
        return false;
    const struct expr *expr = flow_expr(flow, survey_origin(chain->pointers->survey, id));
    if (expr->kind == EXPR_BINARY)
        return expr->op == OP_MULTIPLY && (is_multiple(chain, expr->left, type, depth - 1) ||
                                           is_multiple(chain, expr->right, type, depth - 1));
    if (expr->kind == EXPR_TEMP) {
        const expr_id argument = argument_for(chain, expr->temp, &outer);
        return argument != NO_EXPR && is_multiple(&outer, argument, type, depth - 1);
    }
    const uint64_t size = flow_type(flow, type)->size;
    return expr->kind == EXPR_CONSTANT &&
           ((uint64_t)expr->value == size || (expr->measured == type && !expr->is_sum && size > 0 &&
                                              (uint64_t)expr->value % size == 0));
}

bool size_is_multiple(const struct pointers *pointers, copy_id copy, expr_id size, type_id type)
{
    const struct chain chain = chain_at(pointers, copy);
    return is_multiple(&chain, size, type, SIZE_DEPTH);
}

/* One call that asks for a block. */
struct request {
    copy_id copy;
    step_id step;
    expr_id factors[2]; /* of the size; NO_EXPR where there is none */
    uint64_t constant;  /* a further factor; 0 if the size is not known */
    location_id host;
    function_id allocator;
};

/* Where a block gets its name and type, once the wrappers that return it are passed. */
struct naming {
    step_id site;
    copy_id context; /* the copy that the site is in, if it is a call's */
    type_id cast;    /* what the block is taken to be, or NO_TYPE */
    bool has_header; /* the caller gets only the rest of it, so the caller's types say nothing */
};

static bool is_returned(const struct allocator *allocator, step_id call)
{
    for (uint32_t i = 0; allocator_wraps(allocator) && i < allocator->returned.count; i++)
        if (allocator->returned.at[i] == call)
            return true;
    return false;
}

static struct naming find_naming(const struct pointers *pointers, const struct request *request)
{
    struct naming naming = {request->step, chain_at(pointers, request->copy).copy,
                            result_type(pointers, request->step), false};
    for (bool is_settled = false; naming.context != NO_COPY;) {
        const struct copy *copy = &pointers->copies.at[naming.context];
        const struct allocator *allocator = &pointers->memory.allocators[copy->function];
        if (!is_returned(allocator, naming.site))
            break;
        naming.site = copy->call;
        naming.context = copy->caller;
        naming.has_header |= allocator->kind == ADDS_HEADER;
        is_settled |= naming.has_header || (allocator->is_inner && naming.cast != NO_TYPE);
        if (!is_settled)
            naming.cast = larger(pointers->flow, naming.cast, result_type(pointers, naming.site));
    }
    return naming;
}

static uint64_t size_of(const struct chain *chain, const struct request *request)
{
    uint64_t bytes = request->constant;
    for (uint32_t i = 0; i < LENGTH(request->factors); i++) {
        int64_t value = 1;
        if (request->factors[i] != NO_EXPR &&
            !survey_constant(chain->pointers->survey, &chain->parameters, request->factors[i],
                             &value))
            return 0;
        bytes *= value > 0 && value < NONE ? (uint64_t)value : 0;
    }
    return bytes;
}

/* The type of a block that begins with the element, and may have anything behind it. */
static type_id loose_type(struct type_relations *relations, type_id element)
{
    const struct type *type = flow_type(relations->flow, element);
    if (type->kind != TYPE_STRUCT)
        return type_array_of(relations, element, 0);
    const struct type *last = type_last_array(relations->flow, type);
    return last && last->length <= 1 ? element : type_with_tail(relations, element);
}

static type_id block_type(struct pointers *pointers, const struct request *request,
                          const struct naming *naming, bool *is_loose)
{
    const struct flow *flow = pointers->flow;
    struct type_relations *relations = &pointers->memory.relations;
    const struct chain chain = chain_at(pointers, request->copy);
    const type_id sized = naming->has_header
                              ? NO_TYPE
                              : larger(flow, measured(&chain, request->factors[0], SIZE_DEPTH),
                                       measured(&chain, request->factors[1], SIZE_DEPTH));
    const type_id cast =
        naming->cast != NO_TYPE && flow_type(flow, naming->cast)->size > 0 ? naming->cast : NO_TYPE;
    const type_id element = larger(flow, cast, sized);
    /* An allocator that cuts may scale its argument, which then only tells the type. */
    const uint64_t bytes =
        request->host == NO_LOCATION || sized != NO_TYPE ? size_of(&chain, request) : 0;
    const uint64_t size = element == NO_TYPE ? 0 : flow_type(flow, element)->size;
    *is_loose = true;
    if (size == 0)
        return naming->has_header ? type_array_of(relations, flow->char_type, 0) : flow->void_type;
    const struct type *last = type_last_array(flow, flow_type(flow, element));
    const bool is_open = last && last->length == 0;
    const bool is_array =
        is_multiple(&chain, request->factors[0], element, SIZE_DEPTH) ||
        is_multiple(&chain, request->factors[1], element, SIZE_DEPTH) ||
        (bytes > 0 && bytes % size == 0 && !type_is_record(flow_type(flow, element)));
    if (cast != NO_TYPE && (bytes == size || is_array))
        types_note_pun(relations, cast, element);
    if (!naming->has_header && (bytes == size || (is_array && !is_open))) {
        *is_loose = false;
        return bytes == size ? element
                             : type_array_of(relations, element, bytes % size ? 0 : bytes / size);
    }
    if (cast == NO_TYPE)
        return flow->void_type;
    return loose_type(relations, type_is_record(flow_type(flow, cast)) &&
                                         types_prefix(relations, cast, element, true) >=
                                             flow_type(flow, cast)->size
                                     ? element
                                     : cast);
}

/* The nodes that a generic function allocates are its caller's. */
static location_id block_root(struct pointers *pointers, const struct request *request,
                              bool is_linked)
{
    const struct naming naming = find_naming(pointers, request);
    struct base base = {.kind = BASE_HEAP,
                        .origin = naming.site,
                        .is_many = is_linked,
                        .is_linked = is_linked,
                        .has_header = naming.has_header};
    const type_id type = block_type(pointers, request, &naming, &base.is_loose);
    const bool is_node =
        holds_generic_pointers(pointers->flow, type, 1) || type == pointers->flow->void_type;
    const uint32_t words[] = {flow_written_step(pointers->flow, naming.site),
                              is_node ? naming.context : NO_COPY, type, request->host,
                              request->allocator};
    const uint32_t key = intern(pointers->pool, &pointers->keys, words, sizeof words);
    location_id root = map_get(&pointers->heaps, key);
    if (root != NO_LOCATION)
        return root;
    root = memory_add_base(&pointers->memory, base, type);
    LAST(pointers->program->bases).host = request->host;
    LAST(pointers->program->bases).allocator = request->allocator;
    map_put(pointers->pool, &pointers->heaps, key, root);
    return root;
}

location_id heap_root(struct pointers *pointers, const struct invocation *invocation)
{
    const struct effect *effect = &(struct effect){.kind = EFFECT_ALLOCATE};
    for (uint32_t i = 0; i < invocation->model->effect_count; i++)
        if (invocation->model->effects[i].kind == EFFECT_ALLOCATE)
            effect = &invocation->model->effects[i];
    const struct term terms[] = {effect->size, effect->count};
    struct request request = {invocation->call->copy,
                              invocation->call->step,
                              {NO_EXPR, NO_EXPR},
                              effect->size.kind != TERM_NONE,
                              NO_LOCATION,
                              NO_FUNCTION};
    for (uint32_t i = 0; i < LENGTH(terms); i++) {
        request.factors[i] = term_expr(pointers, invocation, terms[i]);
        if (terms[i].kind != TERM_NONE && request.factors[i] == NO_EXPR)
            request.constant *= terms[i].kind == TERM_CONSTANT ? terms[i].index : 0;
    }
    return block_root(pointers, &request, effect->size.kind == TERM_NONE);
}

/* ---- Blocks that are cut from other memory ---- */

static uint32_t cut_key(struct pointers *pointers, const struct call *call, function_id allocator)
{
    const uint32_t words[] = {call->copy, call->step, allocator, NONE};
    return intern(pointers->pool, &pointers->keys, words, sizeof words);
}

struct value value_cut(struct pointers *pointers, const struct call *call, function_id allocator,
                       struct value raw)
{
    const cell_id blocks = cell_new(pointers);
    const uint32_t index = PUSH(pointers->pool, pointers->cuts,
                                (struct cut){call->copy, call->step, allocator, EMPTY});
    map_put(pointers->pool, &pointers->heaps, cut_key(pointers, call, allocator), index);
    value_watch(pointers, raw, WATCH_CUT, index, blocks);
    derive(pointers, raw, blocks, BY_MOVE);
    return value_in(blocks);
}

set_id cut_blocks(struct pointers *pointers, const struct call *call, function_id allocator)
{
    const uint32_t index = map_get(&pointers->heaps, cut_key(pointers, call, allocator));
    return index == NONE ? EMPTY : pointers->cuts.at[index].blocks;
}

/* The host of a block that an allocator cuts at a location, or NO_LOCATION if it hands on what is
 * there. Two allocators on one host may give the same bytes, as a ring's writer and reader do, so
 * only the first cuts it. */
static location_id cut_host(struct pointers *pointers, const struct cut *cut, location_id location)
{
    struct memory *memory = &pointers->memory;
    const struct allocator *allocator = &memory->allocators[cut->allocator];
    const struct base *base = location_base(pointers->program, location);
    const type_id wanted = result_type(pointers, cut->step);
    if (base->kind >= BASE_OUTSIDE ||
        (allocator->kind == ADDS_HEADER && (!base_named(pointers->program, base)->has_header ||
                                            base->allocator == allocator->leader)))
        return NO_LOCATION;
    for (const struct base *at = base; allocator->kind != ADDS_HEADER && at->host != NO_LOCATION;
         at = location_base(pointers->program, at->host))
        if (at->allocator == allocator->leader)
            return at->host;
    if (!location_is_storage(memory, location) && location_at(memory, location)->kind < AT_BYTE &&
        (allocator->kind == ADDS_HEADER ||
         (!base_is_view(base) && wanted != NO_TYPE &&
          type_is_record(flow_type(pointers->flow, wanted)) &&
          location_of_type(memory, location, wanted) != NO_LOCATION)))
        return NO_LOCATION;
    const location_id host = location_host(memory, location);
    uint32_t *owner = map_at(pointers->pool, &pointers->host_owners, host);
    *owner = *owner == NONE ? allocator->leader : *owner;
    return *owner == allocator->leader ? host : NO_LOCATION;
}

/* A pool that is told no size gives such a block out again, to a call that asks for its type. */
static void hand_on(struct pointers *pointers, const struct cut *cut, location_id location,
                    cell_id to)
{
    struct memory *memory = &pointers->memory;
    const type_id wanted =
        find_naming(pointers, &(struct request){.copy = cut->copy, .step = cut->step}).cast;
    const location_id root =
        base_named(pointers->program, location_base(pointers->program, location))->root;
    if (memory->allocators[cut->allocator].size == NONE &&
        (wanted == NO_TYPE || location_of_type(memory, root, wanted) != NO_LOCATION))
        inclusion_add(&pointers->system, to, set_of(pointers->sets, root));
}

/* A pool that is told no size may give a block back as its last user left it, so the blocks of one
 * type are each other's. */
static void hand_out(struct pointers *pointers, const struct allocator *allocator, location_id root,
                     cell_id to)
{
    if (allocator->kind != RECYCLES || allocator->size != NONE) {
        value_flow(pointers, value_at(pointers, root), to);
        return;
    }
    const uint64_t key = pair_key(allocator->leader, location_at(&pointers->memory, root)->type);
    cell_id pool = map_get(&pointers->recycled, key);
    if (pool == NO_CELL)
        map_put(pointers->pool, &pointers->recycled, key, pool = cell_new(pointers));
    pointers->program->bases.at[location_at(&pointers->memory, root)->base].is_many = true;
    value_flow(pointers, value_at(pointers, root), pool);
    cell_link(pointers, pool, to);
}

void cut_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    const struct cut cut = pointers->cuts.at[watch.operand];
    const struct allocator *allocator = &pointers->memory.allocators[cut.allocator];
    const expr_id size =
        flow_argument(pointers->flow, flow_step(pointers->flow, cut.step), allocator->size);
    FOR_SET (location, pointers->sets, arrived) {
        if (location_is_foreign(&pointers->memory, location, cut.allocator)) {
            hand_on(pointers, &cut, location, watch.other);
            continue;
        }
        const location_id host = cut_host(pointers, &cut, location);
        if (host == NO_LOCATION) {
            inclusion_add(&pointers->system, watch.other, set_of(pointers->sets, location));
            continue;
        }
        const struct request request = {cut.copy,        cut.step, {size, NO_EXPR},
                                        size != NO_EXPR, host,     allocator->leader};
        const location_id root = block_root(pointers, &request, false);
        set_id *blocks = &pointers->cuts.at[watch.operand].blocks;
        if (set_has(pointers->sets, *blocks, root))
            continue;
        *blocks = set_add(pointers->sets, *blocks, root);
        location_overlay(&pointers->memory, host, root);
        hand_out(pointers, allocator, root, watch.other);
    }
}
