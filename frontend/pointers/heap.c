/* Names each allocation after the outermost wrapper's call, and infers its type from the size asked
 * for and from the cast on the result. A wrong guess costs precision only. */
#include "frontend/pointers/pointers.h"

enum { SIZE_DEPTH = 8 };

/* The parameters of a wrapper's copy, as the calls that lead to it pass them. */
struct chain {
    struct known_parameters parameters;
    const struct pointers *pointers;
    copy_id copy; /* NO_COPY above the outermost call */
};

static bool parameter_value(const struct known_parameters *self, temp_id parameter, int64_t *value);

static struct chain chain_at(const struct pointers *pointers, copy_id copy)
{
    const bool is_wrapper = copy != NO_COPY && pointers->copies.at[copy].call != NO_STEP;
    return (struct chain){{parameter_value}, pointers, is_wrapper ? copy : NO_COPY};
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

static uint64_t factor(const struct chain *chain, const struct invocation *invocation,
                       struct term term)
{
    int64_t value = term.index;
    const bool is_known = term.kind == TERM_CONSTANT ||
                          survey_constant(chain->pointers->survey, &chain->parameters,
                                          term_expr(chain->pointers, invocation, term), &value);
    return is_known && value > 0 && value < NONE ? (uint64_t)value : 0;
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

static bool ends_in_array(const struct flow *flow, const struct type *type)
{
    if (type->kind != TYPE_STRUCT || type->count == 0)
        return false;
    const struct type *last = flow_type(flow, flow->fields.at[type->first + type->count - 1].type);
    return last->kind == TYPE_ARRAY && last->length == 0;
}

static type_id block_type(struct pointers *pointers, type_id element, uint64_t bytes)
{
    if (element == NO_TYPE || flow_type(pointers->flow, element)->size == 0)
        return pointers->flow->void_type;
    const struct type *type = flow_type(pointers->flow, element);
    if (bytes == type->size || ends_in_array(pointers->flow, type))
        return element;
    return array_type_of(&pointers->memory, element,
                         bytes % type->size == 0 ? bytes / type->size : 0);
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
    return expr->kind == EXPR_CONSTANT && (uint64_t)expr->value == flow_type(flow, type)->size;
}

static enum typing typing_of(const struct chain *chain, const struct invocation *invocation,
                             const struct effect *effect, type_id cast, type_id element,
                             uint64_t bytes)
{
    const struct flow *flow = chain->pointers->flow;
    if (element == NO_TYPE)
        return TYPED_NOWHERE;
    if (bytes == flow_type(flow, element)->size ||
        is_multiple(chain, term_expr(chain->pointers, invocation, effect->size), element,
                    SIZE_DEPTH) ||
        is_multiple(chain, term_expr(chain->pointers, invocation, effect->count), element,
                    SIZE_DEPTH))
        return TYPED_THROUGHOUT;
    return cast == element ? TYPED_AT_START : TYPED_NOWHERE;
}

location_id heap_root(struct pointers *pointers, const struct invocation *invocation)
{
    const struct flow *flow = pointers->flow;
    const struct effect *effect = &(struct effect){.kind = EFFECT_ALLOCATE};
    for (uint32_t i = 0; i < invocation->model->effect_count; i++)
        if (invocation->model->effects[i].kind == EFFECT_ALLOCATE)
            effect = &invocation->model->effects[i];
    step_id site = invocation->call->step;
    const struct chain chain =
        chain_at(pointers, pointers->survey->steps[site] & RESULT_RETURNED ? invocation->call->copy
                                                                           : NO_COPY);
    type_id element = result_type(pointers, site);
    for (copy_id copy = chain.copy; copy != NO_COPY;
         copy = chain_at(pointers, pointers->copies.at[copy].caller).copy) {
        site = pointers->copies.at[copy].call;
        element = larger(flow, element, result_type(pointers, site));
    }
    const type_id sized =
        larger(flow, measured(&chain, term_expr(pointers, invocation, effect->size), SIZE_DEPTH),
               measured(&chain, term_expr(pointers, invocation, effect->count), SIZE_DEPTH));
    const uint64_t bytes =
        factor(&chain, invocation, effect->size) *
        (effect->count.kind == TERM_NONE ? 1 : factor(&chain, invocation, effect->count));
    const type_id type = block_type(pointers, larger(flow, element, sized), bytes);
    uint32_t *root = map_at(pointers->pool, &pointers->heaps, pair_key(site, type));
    if (*root == NONE) /* without a size, it may be a whole list */
        *root = resolved_add_base(
            pointers->program,
            (struct base){.kind = BASE_HEAP,
                          .origin = site,
                          .typing = typing_of(&chain, invocation, effect, element,
                                              larger(flow, element, sized), bytes),
                          .is_many = effect->size.kind == TERM_NONE},
            type);
    return *root;
}
