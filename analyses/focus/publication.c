/* Finds where each pointer of an instance first escapes. Steps are in reverse postorder, so only a
 * loop leads from a later one to an earlier one. */
#include "analyses/focus/publication.h"

#include "core/ir/symbolic_address.h"
#include "frontend/pointers/pointers.h"

enum { MOST_CALL_DEPTH = 12, MOST_PHI_DEPTH = 3 };

enum novelty { NOT_CALLED, ALWAYS_NEW, MAY_BE_OLD };

struct pointer_facts {
    step_id escape; /* the first step that may come after it has escaped; NO_STEP if none does */
    uint32_t
        before_leaving; /* the last node that dominates each escape and return; NONE if none is */
    enum novelty novelty;
    uint8_t stores; /* in memory, counted up to 2 */
    bool is_returned;
};

struct summary {
    struct pointer_facts *temps; /* NULL until it is examined */
    bool is_finished, returns_new;
};

struct publication {
    struct pool *pool;
    const struct resolved *program;
    const struct flow *flow;
    struct survey *survey;
    const struct allocator *allocators;
    struct summary *summaries; /* by instance */
    struct map parameters;     /* by instance and temporary: whether it is unpublished */
    uint32_t depth;
};

/* An instance under examination. */
struct scope {
    struct publication *publication;
    function_id id;
    const struct function *function;
    struct summary *summary;
};

static struct scope examine(struct publication *publication, instance_id instance);

static struct pointer_facts *facts_of(const struct scope *scope, temp_id temp)
{
    return &scope->summary->temps[temp - scope->function->first_temp];
}

static struct symbolic symbolic_in(const struct scope *scope, expr_id expr)
{
    return symbolic_value(scope->publication->survey->symbols, scope->id, expr);
}

/* The temporary that a symbol is, through phis whose other operands are null; or NO_TEMP. */
static temp_id origin_of(const struct scope *scope, symbol_id symbol, uint32_t depth)
{
    const struct symbols *symbols = scope->publication->survey->symbols;
    if (symbol == NO_SYMBOL)
        return NO_TEMP;
    const struct symbol_key key = symbol_at(symbols, symbol)->key;
    if (key.kind != SYMBOL_PHI || depth == 0)
        return key.kind == SYMBOL_TEMP ? key.a : NO_TEMP;
    const struct phi *phi = ssa_phi(symbols->ssa, scope->id, key.b);
    temp_id origin = NO_TEMP;
    for (uint32_t i = 0; i < phi->operand_count; i++) {
        if (phi->kind != PHI_JOIN || phi->operands[i].store >= phi->step)
            return NO_TEMP;
        const struct symbolic value =
            symbolic_in(scope, flow_step(symbols->flow, phi->operands[i].store)->value);
        if (symbolic_is_null(value))
            continue;
        const temp_id temp = origin_of(scope, symbolic_block(symbols, value), depth - 1);
        if (temp == NO_TEMP || (origin != NO_TEMP && origin != temp))
            return NO_TEMP;
        origin = temp;
    }
    return origin;
}

static temp_id block_of(const struct scope *scope, expr_id pointer)
{
    const struct symbolic value = symbolic_in(scope, pointer);
    return origin_of(scope, symbolic_block(scope->publication->survey->symbols, value),
                     MOST_PHI_DEPTH);
}

/* The first step that may run after `step` while a temporary keeps its value. */
static step_id first_after(const struct scope *scope, step_id step, temp_id temp)
{
    const struct loops *loops = &scope->publication->survey->ssa->functions[scope->id].loops;
    const step_id entry = scope->function->entry,
                  definition = scope->publication->flow->temps.at[temp].definition;
    if (loops->is_irreducible[step - entry])
        return entry;
    for (loop_id loop = loops->innermost[step - entry];
         loop != NO_LOOP &&
         (definition == NO_STEP || !loop_contains(loops, loop, definition - entry));
         loop = loops->at[loop].parent)
        step = entry + loops->at[loop].head;
    return step;
}

enum escape_kind { ESCAPES, IS_STORED, IS_RETURNED };

static void escape_symbol(const struct scope *scope, symbol_id symbol, step_id step,
                          enum escape_kind kind)
{
    const struct symbol *at = symbol_at(scope->publication->survey->symbols, symbol);
    if (!symbol_is_leaf(at)) {
        const struct symbol_key key = at->key;
        escape_symbol(scope, key.left.root, step, kind);
        escape_symbol(scope, key.right.root, step, kind);
        return;
    }
    const temp_id temp = origin_of(scope, symbol, MOST_PHI_DEPTH);
    if (temp == NO_TEMP)
        return;
    struct pointer_facts *facts = facts_of(scope, temp);
    const step_id first = first_after(scope, step, temp);
    const struct dominators *tree =
        &scope->publication->survey->ssa->functions[scope->id].dominators;
    const uint32_t node = step - scope->function->entry;
    facts->before_leaving = facts->before_leaving == NONE ? node : facts->before_leaving;
    while (facts->before_leaving != 0 && !dominates(tree, facts->before_leaving, node))
        facts->before_leaving = tree->parent[facts->before_leaving];
    facts->is_returned |= kind == IS_RETURNED;
    if (kind != IS_RETURNED)
        facts->escape = MIN(facts->escape, first);
    if (kind == IS_STORED)
        facts->stores = facts->stores || first != step ? 2 : 1;
}

static void escape(const struct scope *scope, expr_id id, step_id step, enum escape_kind kind)
{
    if (id == NO_EXPR)
        return;
    const struct expr *expr = flow_expr(scope->publication->flow, id);
    if (expr->kind == EXPR_TEMP) {
        escape_symbol(scope, symbolic_in(scope, id).root, step, kind);
    } else if (expr->kind >= EXPR_FIELD) {
        escape(scope, expr->left, step, kind);
        escape(scope, expr->right, step, kind);
    }
}

static bool model_keeps(const struct function_model *model, uint32_t argument, bool has_result)
{
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        const struct effect *effect = &model->effects[i];
        const struct term *term = effect->kind == EFFECT_STORE ? &effect->second : &effect->first;
        const struct term *root = term;
        while (root->kind == TERM_MEMBER)
            root = root->owner;
        const bool is_named =
            term->loads == 0 &&
            (root->kind == TERM_REST || (root->kind == TERM_ARGUMENT && root->index == argument));
        if ((effect->kind >= EFFECT_CALL && effect->kind <= EFFECT_THREAD_EXIT) ||
            (is_named &&
             (effect->kind == EFFECT_STORE || (effect->kind == EFFECT_RETURN && has_result))))
            return true;
    }
    return !model;
}

static bool body_keeps(const struct scope *callee, uint32_t argument, bool has_result)
{
    if (!callee->summary->is_finished || argument >= callee->function->parameter_count)
        return true;
    const struct pointer_facts *facts = facts_of(callee, callee->function->first_temp + argument);
    return facts->escape != NO_STEP || (facts->is_returned && has_result);
}

static void examine_call(const struct scope *scope, const struct op *op, const struct step *step)
{
    struct publication *publication = scope->publication;
    const bool has_body = op->action == DO_CALL && !(op->flags & IS_CALLBACK);
    const struct scope callee = has_body ? examine(publication, op->target) : *scope;
    const struct function_model *model = op->action == DO_EXTERNAL && op->target != NONE
                                             ? survey_model(publication->survey, op->target)
                                             : NULL;
    if (op->flags & IS_CALLBACK && !(op->flags & IS_DISPATCH))
        return; /* the model that makes it keeps all its arguments */
    for (uint32_t i = 0; i < step->argument_count; i++)
        if (has_body ? body_keeps(&callee, i, step->result != NO_TEMP)
                     : model_keeps(model, i, step->result != NO_TEMP))
            escape(scope, flow_argument(publication->flow, step, i), op->step, ESCAPES);
    if (step->result == NO_TEMP)
        return;
    const bool is_new = has_body ? callee.summary->returns_new ||
                                       publication->allocators[callee.id].kind >= ADDS_HEADER
                                 : model_returns_new(model);
    enum novelty *novelty = &facts_of(scope, step->result)->novelty;
    *novelty = is_new && *novelty != MAY_BE_OLD &&
                       publication->flow->temps.at[step->result].definition != NO_STEP
                   ? ALWAYS_NEW
                   : MAY_BE_OLD;
}

static void examine_op(const struct scope *scope, const struct op *op)
{
    const struct publication *publication = scope->publication;
    const struct step *step = flow_step(publication->flow, op->step);
    if (op->action == DO_CALL || op->action == DO_EXTERNAL)
        examine_call(scope, op, step);
    else if (op->action == DO_RETURN)
        escape(scope, step->value, op->step, IS_RETURNED);
    else if (op->action == DO_WRITE && step->kind == STEP_STORE &&
             survey_register(publication->survey, step) == NO_VARIABLE)
        escape(scope, step->value, op->step, IS_STORED);
    else if ((step->kind == STEP_STORE && !symbolic_is_known(symbolic_in(scope, step->value))) ||
             (step->kind == STEP_ASSIGN &&
              (publication->flow->temps.at[step->result].definition == NO_STEP ||
               !symbolic_is_known(symbolic_in(scope, step->value)))))
        escape(scope, step->value, op->step, ESCAPES); /* symbols lose track of it */
}

/* A pointer that meets another at a phi is no longer followed. */
static void examine_phis(const struct scope *scope)
{
    struct symbols *symbols = scope->publication->survey->symbols;
    const struct ssa_function *ssa = &symbols->ssa->functions[scope->id];
    for (phi_id id = 0; id < ssa->phi_count; id++) {
        const struct phi *phi = &ssa->phis[id];
        if (origin_of(scope, symbolic_leaf(symbols, SYMBOL_PHI, scope->id, id).root, 1) != NO_TEMP)
            continue;
        for (uint32_t i = 0; i < phi->operand_count; i++) {
            const struct ssa_definition operand = phi->operands[i];
            const step_id step = MAX(ssa_step(symbols->ssa, scope->id, operand), phi->step);
            if (operand.store != NO_STEP)
                escape(scope, flow_step(symbols->flow, operand.store)->value, step, ESCAPES);
            else
                escape_symbol(scope,
                              symbolic_leaf(symbols, SYMBOL_PHI, scope->id, operand.phi).root, step,
                              ESCAPES);
        }
    }
}

static bool returns_new(const struct scope *scope, const struct op *op)
{
    const expr_id value = flow_step(scope->publication->flow, op->step)->value;
    const temp_id temp = value == NO_EXPR ? NO_TEMP : block_of(scope, value);
    if (temp == NO_TEMP)
        return value != NO_EXPR && symbolic_is_null(symbolic_in(scope, value));
    return facts_of(scope, temp)->novelty == ALWAYS_NEW && facts_of(scope, temp)->escape == NO_STEP;
}

static void examine_body(const struct scope *scope, instance_id id)
{
    const struct resolved *program = scope->publication->program;
    const struct ops ops = instance_ops(program, id);
    bool is_new = true, has_landing = false;
    examine_phis(scope);
    for (uint32_t i = 0; i < ops.count; i++) {
        examine_op(scope, &program->ops.at[ops.at[i]]);
        has_landing |= program->ops.at[ops.at[i]].action == DO_CATCH;
    }
    for (uint32_t i = 0; i < ops.count; i++)
        if (program->ops.at[ops.at[i]].action == DO_RETURN)
            is_new &= returns_new(scope, &program->ops.at[ops.at[i]]);
    for (uint32_t i = 0; has_landing && i < scope->function->temp_count; i++) {
        /* A jump leads back to a setjmp, but not to before the call that gave the pointer. */
        struct pointer_facts *facts = &scope->summary->temps[i];
        const step_id born =
            scope->publication->flow->temps.at[scope->function->first_temp + i].definition;
        for (uint32_t j = 0; facts->escape != NO_STEP && j < ops.count; j++) {
            const struct op *op = &program->ops.at[ops.at[j]];
            if (op->action == DO_CATCH && (born == NO_STEP || born < op->step))
                facts->escape = MIN(facts->escape, op->step);
        }
    }
    scope->summary->returns_new = is_new;
    scope->summary->is_finished = true;
}

/* The summary stays unfinished in a recursion, and in too deep a chain of calls. */
static struct scope examine(struct publication *publication, instance_id instance)
{
    const function_id id = publication->program->instances.at[instance].function;
    const struct scope scope = {publication, id, &publication->flow->functions.at[id],
                                &publication->summaries[instance]};
    if (scope.summary->temps || publication->depth == MOST_CALL_DEPTH)
        return scope;
    scope.summary->temps =
        NEW(publication->pool, struct pointer_facts, (size_t)scope.function->temp_count + 1);
    for (uint32_t i = 0; i < scope.function->temp_count; i++)
        scope.summary->temps[i] = (struct pointer_facts){.escape = NO_STEP, .before_leaving = NONE};
    publication->depth++;
    examine_body(&scope, instance);
    publication->depth--;
    return scope;
}

static enum privacy privacy_at(struct publication *publication, const struct op *op,
                               expr_id pointer, uint32_t depth);

static bool is_passed_unpublished(struct publication *publication, const struct op *call,
                                  uint32_t index, uint32_t depth)
{
    if (call->flags & IS_CALLBACK || call->step == NO_STEP)
        return false;
    const struct step *step = flow_step(publication->flow, call->step);
    const expr_id argument = flow_argument(publication->flow, step, index);
    if (privacy_at(publication, call, argument, depth) == MAY_BE_PUBLISHED)
        return false;
    /* The callee does not know that two of its parameters are one. */
    const struct scope caller = examine(publication, call->instance);
    const temp_id block = block_of(&caller, argument);
    for (uint32_t i = 0; facts_of(&caller, block)->escape == call->step && i < step->argument_count;
         i++)
        if (i != index && block_of(&caller, flow_argument(publication->flow, step, i)) == block)
            return false;
    return true;
}

static enum privacy privacy_at(struct publication *publication, const struct op *op,
                               expr_id pointer, uint32_t depth)
{
    if (pointer == NO_EXPR || depth == 0)
        return MAY_BE_PUBLISHED;
    const struct scope scope = examine(publication, op->instance);
    const temp_id temp = block_of(&scope, pointer);
    const bool is_in_order =
        op->action == DO_CALL || flow_step(publication->flow, op->step)->kind == STEP_STORE;
    if (temp == NO_TEMP || facts_of(&scope, temp)->escape < op->step + !is_in_order)
        return MAY_BE_PUBLISHED;
    if (facts_of(&scope, temp)->novelty == ALWAYS_NEW)
        return NEW_HERE;
    const uint32_t index = temp - scope.function->first_temp;
    const uint64_t key = pair_key(op->instance, index);
    if (index >= scope.function->parameter_count)
        return MAY_BE_PUBLISHED;
    if (map_get(&publication->parameters, key) == NONE) {
        bool is_new = true;
        map_put(publication->pool, &publication->parameters, key, false);
        FOR_ROW (call, &publication->program->callers, op->instance)
            is_new =
                is_new && is_passed_unpublished(publication, &publication->program->ops.at[call],
                                                index, depth - 1);
        map_put(publication->pool, &publication->parameters, key, is_new);
    }
    return map_get(&publication->parameters, key) ? NEW_IN_CALLER : MAY_BE_PUBLISHED;
}

enum privacy access_privacy(struct publication *publication, op_id access)
{
    const struct op *op = &publication->program->ops.at[access];
    if (op->flags & IS_NEW)
        return NEW_HERE;
    return privacy_at(publication, op, op->address, MOST_CALL_DEPTH);
}

bool precedes_publication(struct publication *publication, op_id write, step_id step)
{
    const struct op *op = &publication->program->ops.at[write];
    const struct scope scope = examine(publication, op->instance);
    const temp_id temp = block_of(&scope, op->address);
    if (access_privacy(publication, write) != NEW_HERE ||
        facts_of(&scope, temp)->before_leaving == NONE)
        return false;
    return dominates(&publication->survey->ssa->functions[scope.id].dominators,
                     step - scope.function->entry, facts_of(&scope, temp)->before_leaving);
}

bool result_is_new(struct publication *publication, op_id call)
{
    const struct op *op = &publication->program->ops.at[call];
    const struct scope scope = examine(publication, op->instance);
    return facts_of(&scope, flow_step(publication->flow, op->step)->result)->novelty == ALWAYS_NEW;
}

bool stores_sole_pointer(struct publication *publication, op_id write)
{
    const struct op *op = &publication->program->ops.at[write];
    const struct step *step = op->step == NO_STEP ? NULL : flow_step(publication->flow, op->step);
    if (!step || step->kind != STEP_STORE)
        return false;
    const struct scope scope = examine(publication, op->instance);
    const temp_id temp = block_of(&scope, step->value);
    if (temp == NO_TEMP)
        return symbolic_is_null(symbolic_in(&scope, step->value));
    return facts_of(&scope, temp)->novelty == ALWAYS_NEW && facts_of(&scope, temp)->stores == 1;
}

struct publication *publication_new(struct pool *pool, struct resolver *resolver,
                                    const struct resolved *program)
{
    struct publication *publication = NEW(pool, struct publication, 1);
    *publication =
        (struct publication){.pool = pool,
                             .program = program,
                             .flow = program->flow,
                             .survey = resolver_survey(resolver),
                             .allocators = resolver_pointers(resolver)->memory.allocators,
                             .summaries = NEW(pool, struct summary, program->instances.count)};
    return publication;
}
