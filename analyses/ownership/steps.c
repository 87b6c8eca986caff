/* What each operation does to the values and facts of a walk.
 *
 * A fresh block is one whose every pointer the walk can name. Whatever takes a pointer out of sight
 * publishes its block: a store, arithmetic that no symbol follows, a call that may keep it. */
#include "analyses/ownership/walker.h"
#include "frontend/pointers/memory.h"

struct symbolic walk_opaque(struct walk *walk)
{
    return symbolic_leaf(&walk->walker->symbols, SYMBOL_RESULT, walk->node, walk->op);
}

void walk_publish(struct walk *walk, struct symbolic value)
{
    if (knowledge_take(&walk->state.knowledge, FACT_FRESH,
                       symbolic_block(&walk->walker->symbols, value)))
        walk_upset(walk, (struct upset){.flags = UPSET_LINKS});
}

void walk_set_temp(struct walk *walk, temp_id temp, struct symbolic value)
{
    if (temp != NO_TEMP)
        walk->state.slots[walk->walker->temp_slots[temp]] =
            symbolic_is_known(value) ? value : walk_opaque(walk);
}

bool walk_owns(const struct walk *walk, struct symbolic value)
{
    const struct walker *walker = walk->walker;
    if (!symbolic_is_known(value))
        return false;
    const struct symbol_key *key =
        &symbol_at(&walker->symbols, symbolic_block(&walker->symbols, value))->key;
    if (key->kind != SYMBOL_BASE)
        return key->kind == SYMBOL_LOCAL || (key->kind == SYMBOL_INPUT && key->b);
    const struct base *base = &walker->program->bases.at[key->a];
    return base->kind == BASE_VARIABLE && base->storage == STORAGE_AUTOMATIC &&
           &walker->flow->functions.at[walker->flow->variables.at[base->origin].function] ==
               walk->function;
}

static struct symbolic variable_address(struct walk *walk, variable_id id)
{
    struct walker *walker = walk->walker;
    const enum storage storage = walker->flow->variables.at[id].storage;
    const base_id base = resolver_variable_base(walker->resolver, id);
    if (storage == STORAGE_STRING || (storage == STORAGE_STATIC && base == NO_BASE))
        return NO_SYMBOLIC;
    if (storage == STORAGE_STATIC ||
        (storage == STORAGE_AUTOMATIC && base != NO_BASE &&
         walker->program->bases.at[base].is_shared && !walker->program->bases.at[base].is_many))
        return symbolic_leaf(&walker->symbols, SYMBOL_BASE, base, 0);
    return symbolic_leaf(&walker->symbols, SYMBOL_LOCAL, id, 0);
}

static bool may_keep_address(const struct flow *flow, const struct expr *expr)
{
    if (expr->kind != EXPR_UNARY && expr->kind != EXPR_BINARY)
        return expr->kind != EXPR_CAST || flow_type(flow, expr->type)->bits != 1;
    return expr->op != OP_NOT && expr->op < OP_EQUAL &&
           flow_type(flow, flow_expr(flow, expr->left)->type)->kind != TYPE_POINTER;
}

struct symbolic walk_evaluate(struct walk *walk, expr_id id)
{
    struct walker *walker = walk->walker;
    if (id == NO_EXPR)
        return NO_SYMBOLIC;
    const struct expr *expr = flow_expr(walker->flow, id);
    if (expr->kind == EXPR_TEMP)
        return walk->state.slots[walker->temp_slots[expr->temp]];
    if (expr->kind == EXPR_CONSTANT)
        return symbolic_constant(&walker->symbols, expr->value);
    if (expr->kind <= EXPR_FUNCTION)
        return expr->kind == EXPR_VARIABLE ? variable_address(walk, expr->variable) : NO_SYMBOLIC;
    const bool has_right =
        expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET || expr->kind == EXPR_BINARY;
    const struct symbolic left = walk_evaluate(walk, expr->left),
                          right = has_right ? walk_evaluate(walk, expr->right) : SYMBOLIC_ZERO;
    const struct symbolic value = symbolic_apply(&walker->symbols, id, left, right);
    if (walk->state.knowledge.count > 0 && may_keep_address(walker->flow, expr)) {
        const symbol_id block = symbolic_block(&walker->symbols, value);
        if (symbolic_block(&walker->symbols, left) != block)
            walk_publish(walk, left);
        if (right.root != ZERO && symbolic_block(&walker->symbols, right) != block)
            walk_publish(walk, right);
    }
    return value;
}

static bool is_upset(const struct walker *walker, const struct fact *fact, struct upset upset)
{
    switch (fact->kind) {
    case FACT_HELD:
        return upset.flags & UPSET_LOCKS;
    case FACT_LINKED:
        return upset.flags & (UPSET_LINKS | UPSET_CREATES);
    case FACT_JOINED:
        return upset.flags & UPSET_CREATES;
    case FACT_TURN:
        return set_meets(walker->sets, fact->objects, upset.written);
    case FACT_STORED:
        return set_meets(walker->sets, fact->objects, upset.written) ||
               set_meets(walker->sets, fact->objects, upset.exposed) ||
               (upset.flags & UPSET_JOINS &&
                set_meets(walker->sets, fact->objects, walker->written_beside));
    default:
        return false;
    }
}

/* A block that was handed over may come back at a lock, changed by an owner that needed none. */
static bool may_come_back(struct walk *walk, const struct fact *fact)
{
    struct walker *walker = walk->walker;
    const struct knowledge *knowledge = &walk->state.knowledge;
    if (fact->kind != FACT_STORED ||
        !set_meets(walker->sets, fact->objects, walker->written_beside))
        return false;
    const symbol_id block = symbolic_block(&walker->symbols, fact->subject);
    if (knowledge_is_fresh(knowledge, block) ||
        knowledge_find(knowledge, FACT_LOOSE, block) != NONE)
        return false;
    FOR_SET (object, walker->sets, fact->objects)
        if (object_base(walker->program, object)->kind != BASE_VARIABLE)
            return !premise_use(walker, PREMISE_FROZEN, fact->objects);
    return false;
}

void walk_upset(struct walk *walk, struct upset upset)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    for (uint32_t i = knowledge->count; i-- > 0;)
        if (is_upset(walker, &knowledge->facts[i], upset) ||
            (upset.flags & UPSET_ACQUIRES && may_come_back(walk, &knowledge->facts[i])))
            knowledge_remove(knowledge, i);
    if (upset.written)
        walk->upset.written = upset.written == walker->everything
                                  ? upset.written
                                  : set_union(walker->sets, walk->upset.written, upset.written);
    walk->upset.exposed = set_union(walker->sets, walk->upset.exposed, upset.exposed);
    walk->upset.flags |= upset.flags;
}

static void note_access(struct walk *walk, struct symbolic address, uint64_t extent, type_id type)
{
    struct walker *walker = walk->walker;
    const uint32_t tag = tag_access(walk, address, extent, type);
    if (tag == FRESH_TAG)
        return;
    const struct symbol_key *block =
        symbolic_is_known(address)
            ? &symbol_at(&walker->symbols, symbolic_block(&walker->symbols, address))->key
            : NULL;
    PUSH(walker->round, walk->notes,
         (struct note){walk->op, walk->node, tag,
                       block && block->kind == SYMBOL_BASE ? block->a : NO_BASE});
}

static void access_register(struct walk *walk, const struct step *step, variable_id variable)
{
    struct symbolic *slot = &walk->state.slots[walk->walker->survey->variables[variable].number];
    if (step->kind == STEP_LOAD && !symbolic_is_known(*slot)) /* a jump passed its declaration */
        knowledge_drop(&walk->state.knowledge, fact_bit(FACT_FRESH));
    if (step->kind == STEP_LOAD) {
        walk_set_temp(walk, step->result, *slot);
        return;
    }
    const struct symbolic value = walk_evaluate(walk, step->value);
    if (step->flags & STEP_PARTIAL) {
        walk_publish(walk, value);
        walk_publish(walk, *slot);
    }
    *slot = symbolic_is_known(value) && !(step->flags & STEP_PARTIAL) ? value : walk_opaque(walk);
}

static void access_by_step(struct walk *walk, const struct step *step)
{
    struct walker *walker = walk->walker;
    if (walk_op(walk)->flags & IS_FREE) { /* on entry to a deallocator, by no address */
        if (walker->is_suspect[walk->op])
            note_access(walk, NO_SYMBOLIC, EXTENT_BASE, NO_TYPE);
        cell_overwrite(walk, NO_SYMBOLIC, false);
        return;
    }
    const variable_id variable = survey_register(walker->survey, step);
    if (variable != NO_VARIABLE) {
        access_register(walk, step, variable);
        return;
    }
    const struct symbolic address = walk_evaluate(walk, step->address);
    const type_id type = flow_pointee(walker->flow, step->address);
    const struct expr *expr = flow_expr(walker->flow, step->address);
    const uint64_t size = flow_type(walker->flow, type)->size;
    const bool is_bits = expr->kind == EXPR_FIELD && walker->flow->fields.at[expr->field].bit_width;
    if (walker->is_suspect[walk->op])
        note_access(walk, address,
                    is_bits ? 1
                    : size  ? size
                            : EXTENT_BASE,
                    is_bits ? NO_TYPE : type);
    if (step->kind == STEP_LOAD)
        walk_set_temp(walk, step->result, cell_load(walk, address, step));
    else if (step->kind == STEP_STORE)
        cell_store(walk, address, walk_evaluate(walk, step->value), step);
    else
        walk_upset(walk, (struct upset){.written = walk_op(walk)->objects});
}

/* The model of the function that an operation of a call step belongs to, or NULL. */
static const struct function_model *model_behind(const struct walk *walk, bool *is_callback)
{
    const struct resolved *program = walk->walker->program;
    op_id head = walk->op;
    while (head > 0 && program->ops.at[head].action != DO_EXTERNAL)
        head--;
    const struct op *op = &program->ops.at[head];
    *is_callback = op->flags & IS_CALLBACK;
    return op->action != DO_EXTERNAL || op->target == NONE || op->step != walk_op(walk)->step
               ? NULL
               : survey_model(walk->walker->survey, op->target);
}

static bool moves_pointers(const struct function_model *model)
{
    return !model || model_has(model, EFFECT_COPY) || model_has(model, EFFECT_STORE) ||
           model_has(model, EFFECT_SCAN) || model_has(model, EFFECT_JOIN) ||
           model_has(model, EFFECT_VA_START) || model_has(model, EFFECT_CALL) ||
           model_has(model, EFFECT_WRITE_ALL);
}

/* The one thing that a model returns, or NULL. Sets `count` to how many it may. */
static const struct term *returned_term(const struct function_model *model, uint32_t *count)
{
    const struct term *term = NULL;
    *count = 0;
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        if (model->effects[i].kind == EFFECT_RETURN) {
            term = &model->effects[i].first;
            ++*count;
        }
    }
    return *count == 1 && term->loads == 0 && term->kind != TERM_MEMBER ? term : NULL;
}

static void allocate(struct walk *walk, const struct step *step)
{
    bool is_callback;
    uint32_t count;
    const struct function_model *model = model_behind(walk, &is_callback);
    const struct term *term = returned_term(model, &count);
    if (moves_pointers(model) && walk_op(walk)->action == DO_WRITE)
        cell_overwrite(walk, NO_SYMBOLIC, true);
    if (!term || term->kind != TERM_NEW || term->is_within || is_callback ||
        model_has(model, EFFECT_STORE) || model_has(model, EFFECT_CALL))
        return;
    walk_set_temp(
        walk, step->result,
        cell_allocate(walk, walk_op(walk)->action == DO_WRITE && model->effect_count == 2));
}

static void access_by_call(struct walk *walk, const struct step *step)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    bool is_callback;
    if (op->flags & IS_ALLOCATION) {
        allocate(walk, step);
        return;
    }
    const struct function_model *model = model_behind(walk, &is_callback);
    const struct symbolic address = walk_evaluate(walk, op->address);
    if (walker->is_suspect[walk->op])
        note_access(walk, address, resolver_extent(walker->resolver, walk->op), NO_TYPE);
    if (op->action == DO_WRITE && model_has(model, EFFECT_SPAWN))
        walk->handle = address;
    if (op->action == DO_WRITE)
        cell_overwrite(walk, address, moves_pointers(model) && !(op->flags & IS_FREE));
}

static bool may_keep_arguments(const struct function_model *model)
{
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        const enum effect_kind kind = model->effects[i].kind;
        if (kind == EFFECT_STORE || kind == EFFECT_THREAD_EXIT || kind == EFFECT_LONGJMP ||
            (kind >= EFFECT_CALL && kind <= EFFECT_ONCE && kind != EFFECT_SPAWN))
            return true;
    }
    return !model;
}

static struct symbolic external_result(struct walk *walk, const struct step *step,
                                       const struct function_model *model, const struct term *term)
{
    struct symbols *symbols = &walk->walker->symbols;
    if (term->kind == TERM_THREAD_STATE)
        return symbolic_stride(symbols, symbolic_leaf(symbols, SYMBOL_LOCAL, NONE, 0),
                               walk_opaque(walk), 1);
    if (term->kind != TERM_ARGUMENT)
        return NO_SYMBOLIC;
    const struct symbolic given =
        walk_evaluate(walk, flow_argument(walk->walker->flow, step, term->index));
    const bool may_be_null =
        model_has(model, EFFECT_CANCEL_POINT) ||
        walk->walker->survey->steps[walk_op(walk)->step] & (RESULT_TESTED | RESULT_RETURNED);
    const struct symbolic result = term->is_within
                                       ? symbolic_stride(symbols, given, walk_opaque(walk), 1)
                                   : may_be_null ? NO_SYMBOLIC
                                                 : given;
    if (!symbolic_is_known(result))
        walk_publish(walk, given);
    return result;
}

static void start_external(struct walk *walk, const struct step *step)
{
    struct walker *walker = walk->walker;
    bool is_callback;
    uint32_t returns;
    const struct function_model *model = model_behind(walk, &is_callback);
    const struct term *term = returned_term(model, &returns);
    const bool keeps =
        may_keep_arguments(model) || (returns > 0 && !term && step->result != NO_TEMP);
    walk->handle = NO_SYMBOLIC;
    for (uint32_t i = 0; walk->state.knowledge.count > 0 && i < step->argument_count; i++) {
        const struct symbolic argument = walk_evaluate(walk, flow_argument(walker->flow, step, i));
        if (keeps)
            walk_publish(walk, argument);
        else if (moves_pointers(model))
            knowledge_open(&walk->state.knowledge, symbolic_block(&walker->symbols, argument));
    }
    if (!is_callback && step->result != NO_TEMP)
        walk_set_temp(walk, step->result,
                      term ? external_result(walk, step, model, term) : NO_SYMBOLIC);
}

static bool is_tracked_lock(const struct walker *walker, const struct op *op)
{
    return set_meets(walker->sets, op->objects, walker->vague_locks);
}

static void acquire(struct walk *walk, struct symbolic lock)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    struct upset upset = {EMPTY, EMPTY, UPSET_ACQUIRES};
    uint32_t flags = op->flags & IS_SHARED_MODE ? HELD_SHARED : 0;
    FOR_SET (object, walker->sets, op->objects) {
        const enum lock_kind kind = walker->program->objects.at[object].lock_kind;
        upset.exposed = set_union(walker->sets, upset.exposed, walker->written_under[object]);
        flags |= kind == LOCK_CHECKED || kind == LOCK_UNKNOWN ? HELD_CHECKED : 0U;
    }
    walk_upset(walk, upset);
    if (is_tracked_lock(walker, op) && !(op->flags & (IS_SEMAPHORE | IS_HIDDEN | IS_ANONYMOUS)))
        knowledge_add(&walk->state.knowledge,
                      (struct fact){.kind = FACT_HELD, .detail = flags, .subject = lock});
}

/* Another name for the same lock stays good, if taking it twice nests or never returns. */
static void release(struct walk *walk, struct symbolic lock)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const struct op *op = walk_op(walk);
    bool is_stray = (!op->objects || is_tracked_lock(walker, op)) && !(op->flags & IS_HIDDEN);
    for (uint32_t i = knowledge->count; i-- > 0;) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->kind == FACT_HELD && symbolic_equal(&walker->symbols, fact->subject, lock)) {
            is_stray = fact->detail & HELD_CHECKED;
            knowledge_remove(knowledge, i);
            break;
        }
    }
    walk_upset(walk, (struct upset){.flags = UPSET_LINKS | (is_stray ? UPSET_LOCKS : 0U)});
}

static void synchronise(struct walk *walk)
{
    const struct op *op = walk_op(walk);
    const struct symbolic lock = walk_evaluate(walk, op->address);
    if (walk->walker->is_suspect[walk->op])
        note_access(walk, lock, 1, NO_TYPE);
    if (op->action == DO_ACQUIRE)
        acquire(walk, lock);
    else if (op->action == DO_RELEASE)
        release(walk, lock);
}

/* What a guard compares with null, and whether it passes if they are equal; else NO_SYMBOLIC. */
static struct symbolic null_test(struct walk *walk, const struct step *guard, bool *is_null)
{
    struct symbolic value = walk_evaluate(walk, guard->value);
    *is_null = guard->flags & STEP_NEGATED;
    while (symbolic_is_known(value) && value.offset == 0) {
        const struct symbol_key *key = &symbol_at(&walk->walker->symbols, value.root)->key;
        if (key->kind != SYMBOL_OPERATION)
            return value;
        if ((key->a != OP_NOT && key->a != OP_EQUAL && key->a != OP_NOT_EQUAL) ||
            !(symbolic_is_null(key->left) || symbolic_is_null(key->right)))
            break;
        *is_null ^= key->a != OP_NOT_EQUAL;
        value = symbolic_is_null(key->left) ? key->right : key->left;
    }
    return NO_SYMBOLIC;
}

static void pass_guard(struct walk *walk, const struct step *guard)
{
    bool is_null;
    walk->indivisible = NO_SYMBOLIC;
    if (guard->kind == STEP_GUARD)
        marks_pass_guard(walk, guard);
    bool has_blocks = false;
    for (uint32_t i = 0; i < walk->state.knowledge.count; i++)
        has_blocks |= fact_is_about_block(&walk->state.knowledge.facts[i]);
    if (guard->kind != STEP_GUARD || !has_blocks)
        return;
    const struct symbolic tested = null_test(walk, guard, &is_null);
    const symbol_id block = symbolic_block(&walk->walker->symbols, tested);
    /* A base's symbol also stands for a pointer that is either null or to that base. */
    if (is_null && knowledge_concerns(&walk->state.knowledge, block) &&
        symbol_at(&walk->walker->symbols, block)->key.kind != SYMBOL_BASE &&
        symbolic_equal(&walk->walker->symbols, tested, (struct symbolic){block, 0}))
        knowledge_grant(&walk->state.knowledge, FACT_NULL, block);
}

static void pass_other(struct walk *walk, const struct step *step)
{
    if (walk_op(walk)->action == DO_RETURN)
        walk->result = walk_evaluate(walk, step->value);
    else if (step->kind == STEP_ASSIGN || step->kind == STEP_VA_ARG)
        walk_set_temp(walk, step->result,
                      step->kind == STEP_ASSIGN ? walk_evaluate(walk, step->value) : NO_SYMBOLIC);
    else if (walk_op(walk)->action == DO_CATCH) /* setjmp returns again */
        walk_set_temp(walk, step->result, NO_SYMBOLIC);
    else if (walk_op(walk)->action == DO_GUARD)
        pass_guard(walk, step);
}

void walk_operation(struct walk *walk)
{
    const struct op *op = walk_op(walk);
    const struct step *step = op->step == NO_STEP ? NULL : flow_step(walk->walker->flow, op->step);
    switch (op->action) {
    case DO_DECLARE:
    case DO_READ:
    case DO_WRITE:
        if (step)
            (step->kind == STEP_CALL ? access_by_call : access_by_step)(walk, step);
        return;
    case DO_EXTERNAL:
        if (step)
            start_external(walk, step);
        return;
    case DO_CREATE:
        walk_create(walk);
        break;
    case DO_JOIN:
        walk_upset(walk, (struct upset){.flags = UPSET_JOINS});
        turn_join(walk);
        return;
    case DO_ACQUIRE:
    case DO_RELEASE:
    case DO_BARRIER:
    case DO_ONCE:
        synchronise(walk);
        break;
    default:
        if (step)
            pass_other(walk, step);
        return;
    }
    marks_pass(walk);
}
