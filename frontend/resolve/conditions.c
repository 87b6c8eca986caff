/* What a path knows of the registers and flags that decide branches: that one equals a constant, or
 * does not, or its sign. That is enough for tested results, trylock, setjmp and `if (shared)
 * lock(...)`. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { MOST_FACTS = 24, MOST_DISTANCE = 24, MOST_DEPTH = 6 };

/* The last two are of the value as an int64_t, and have 0 for theirs. */
enum relation { UNRELATED, EQUALS, DIFFERS, NEGATIVE, NOT_NEGATIVE };

/* Keys are variables, then temporaries, then the result being returned. Interned, so no padding. */
struct fact {
    uint32_t key;
    uint16_t relation;
    uint16_t also; /* with DIFFERS from zero: 0, or a second value that it does not have */
    int64_t value;
};

struct facts {
    struct fact at[MOST_FACTS];
    uint32_t count;
};

struct tracker {
    struct conditions conditions;
    struct resolver *resolver;
    const struct flow *flow;
    struct interner known;
    uint32_t returned;      /* the key of the result */
    uint8_t *block_matters; /* 0 unknown, 1 no, 2 yes */
    bool *is_tracked;       /* by variable */
    set_id guarded;         /* static variables that keep their value until a release or call */
    const bool *sets_flags; /* by instance; NULL without flags */
};

static const struct fact UNKNOWN = {0, UNRELATED, 0, 0};

static struct fact fact_of(enum relation relation, int64_t value)
{
    return (struct fact){0, (uint16_t)relation, 0, value};
}

static void unpack(const struct tracker *tracker, uint32_t known, struct facts *facts)
{
    facts->count = interned_size(&tracker->known, known) / sizeof *facts->at;
    memcpy(facts->at, interned_bytes(&tracker->known, known), facts->count * sizeof *facts->at);
}

static uint32_t pack(struct tracker *tracker, const struct facts *facts)
{
    return facts->count ? intern(tracker->resolver->pool, &tracker->known, facts->at,
                                 facts->count * sizeof *facts->at)
                        : 0;
}

static struct fact get(const struct facts *facts, uint32_t key)
{
    for (uint32_t i = 0; i < facts->count; i++)
        if (facts->at[i].key == key)
            return facts->at[i];
    return UNKNOWN;
}

static void put(struct facts *facts, uint32_t key, struct fact fact)
{
    uint32_t at = 0;
    while (at < facts->count && facts->at[at].key < key)
        at++;
    const bool is_present = at < facts->count && facts->at[at].key == key;
    if (is_present && !fact.relation) {
        memmove(facts->at + at, facts->at + at + 1, (--facts->count - at) * sizeof fact);
    } else if (fact.relation && (is_present || at < MOST_FACTS)) {
        if (!is_present) {
            facts->count -= facts->count == MOST_FACTS;
            memmove(facts->at + at + 1, facts->at + at, (facts->count++ - at) * sizeof fact);
        }
        facts->at[at] = fact;
        facts->at[at].key = key;
    }
}

static uint32_t temp_key(const struct tracker *tracker, temp_id temp)
{
    return tracker->flow->variables.count + temp;
}

static variable_id tracked(const struct tracker *tracker, const struct step *step)
{
    if (step->kind != STEP_LOAD && step->kind != STEP_STORE && step->kind != STEP_DECLARE)
        return NO_VARIABLE;
    const struct expr *address = flow_expr(tracker->flow, step->address);
    return address->kind == EXPR_VARIABLE && tracker->is_tracked[address->variable]
               ? address->variable
               : NO_VARIABLE;
}

/* Whether `guard` follows a step through nothing but other guards, as in a switch. */
static bool only_guards_between(const struct flow *flow, const struct step *step, step_id guard,
                                uint32_t depth)
{
    for (uint32_t i = 0; depth > 0 && i < MIN(step->successor_count, MOST_DISTANCE); i++) {
        const step_id next = flow_successor(flow, step, i);
        const enum step_kind kind = flow_step(flow, next)->kind;
        if (next == guard || ((kind == STEP_GUARD || kind == STEP_SKIP) &&
                              flow_step(flow, next)->successor_count <= 2 &&
                              only_guards_between(flow, flow_step(flow, next), guard, depth - 1)))
            return true;
    }
    return false;
}

/* The variable that a load gave, if it still has that value at step `now`; else NO_VARIABLE. */
static variable_id still_loaded(const struct tracker *tracker, step_id load, step_id now,
                                bool is_guard)
{
    const variable_id variable = tracked(tracker, flow_step(tracker->flow, load));
    /* A branch's guards may lie far from it, but nothing comes between them on the way. */
    for (step_id at = load; variable != NO_VARIABLE && at != now; at++) {
        const struct step *step = flow_step(tracker->flow, at);
        if (at - load > MOST_DISTANCE || step->kind == STEP_CALL ||
            (step->kind != STEP_LOAD && tracked(tracker, step) == variable))
            return NO_VARIABLE;
        if (step->successor_count != 1 || flow_successor(tracker->flow, step, 0) != at + 1)
            return is_guard && only_guards_between(tracker->flow, step, now, MOST_DEPTH)
                       ? variable
                       : NO_VARIABLE;
    }
    return variable;
}

struct reading {
    const struct tracker *tracker;
    struct facts *facts;
    step_id now;
    bool is_guard;
};

static struct fact truth(bool value)
{
    return fact_of(EQUALS, value);
}

/* Whether a conversion keeps distinct values distinct. */
static bool is_lossless(const struct flow *flow, const struct expr *cast)
{
    const struct type *to = flow_type(flow, cast->type),
                      *from = flow_type(flow, flow_expr(flow, cast->left)->type);
    return (to->kind == TYPE_INTEGER || to->kind == TYPE_POINTER) &&
           (from->kind == TYPE_INTEGER || from->kind == TYPE_POINTER) && to->size >= from->size &&
           to->size <= sizeof(int64_t) && to->bits != 1;
}

static struct fact sign_of(struct fact fact)
{
    const enum relation sign =
        fact.relation == EQUALS ? (fact.value < 0 ? NEGATIVE : NOT_NEGATIVE) : fact.relation;
    return sign >= NEGATIVE ? (struct fact){fact.key, (uint16_t)sign, 0, 0} : UNKNOWN;
}

/* The sign that the left operand has if a comparison with `bound` is true, where its being false
 * gives the other sign; else UNRELATED. */
static enum relation sign_tested(const struct flow *flow, const struct expr *expr,
                                 struct fact bound)
{
    if (expr->kind != EXPR_BINARY || bound.relation != EQUALS ||
        !flow_type(flow, flow_expr(flow, expr->left)->type)->is_signed)
        return UNRELATED;
    if ((expr->op == OP_LESS && bound.value == 0) ||
        (expr->op == OP_LESS_EQUAL && bound.value == -1))
        return NEGATIVE;
    return (expr->op == OP_GREATER_EQUAL && bound.value == 0) ||
                   (expr->op == OP_GREATER && bound.value == -1)
               ? NOT_NEGATIVE
               : UNRELATED;
}

static struct fact compare_sign(const struct flow *flow, const struct expr *expr, struct fact left,
                                struct fact right)
{
    if (sign_tested(flow, expr, right))
        return truth(sign_tested(flow, expr, right) == left.relation);
    const bool differs = right.relation == EQUALS && sign_of(right).relation != left.relation;
    return differs && (expr->op == OP_EQUAL || expr->op == OP_NOT_EQUAL || expr->op == OP_NOT)
               ? truth(expr->op == OP_NOT_EQUAL)
               : UNKNOWN;
}

static struct fact evaluate(const struct reading *reading, expr_id id, uint32_t depth);

static struct fact evaluate_operator(const struct reading *reading, const struct expr *expr,
                                     uint32_t depth)
{
    const struct flow *flow = reading->tracker->flow;
    const struct fact left = evaluate(reading, expr->left, depth);
    const struct fact right =
        expr->kind == EXPR_BINARY ? evaluate(reading, expr->right, depth) : truth(false);
    int64_t value;
    if (left.relation == EQUALS && right.relation == EQUALS)
        return constant_apply(flow, expr, left.value, right.value, &value) ? fact_of(EQUALS, value)
                                                                           : UNKNOWN;
    if (left.relation >= NEGATIVE)
        return compare_sign(flow, expr, left, right);
    if (right.relation >= NEGATIVE || left.relation + right.relation != EQUALS + DIFFERS)
        return UNKNOWN;
    if ((expr->op == OP_EQUAL || expr->op == OP_NOT_EQUAL || expr->op == OP_NOT) &&
        (left.value == right.value || (left.also && left.also == right.value) ||
         (right.also && right.also == left.value)))
        return truth(expr->op == OP_NOT_EQUAL);
    const bool is_injective =
        expr->op == OP_ADD || expr->op == OP_SUBTRACT || expr->op == OP_NEGATE;
    return is_injective && constant_apply(flow, expr, left.value, right.value, &value)
               ? fact_of(DIFFERS, value)
               : UNKNOWN;
}

static struct fact evaluate(const struct reading *reading, expr_id id, uint32_t depth)
{
    const struct tracker *tracker = reading->tracker;
    const struct flow *flow = tracker->flow;
    const struct expr *expr = flow_expr(flow, id);
    const struct type *type = flow_type(flow, expr->type);
    if (depth-- == 0 || (type->kind != TYPE_INTEGER && type->kind != TYPE_POINTER) ||
        type->size > sizeof(int64_t))
        return UNKNOWN;
    if (expr->kind == EXPR_CONSTANT)
        return fact_of(EQUALS, expr->value);
    if (expr->kind == EXPR_VARIABLE)
        return flow->variables.at[expr->variable].is_defined ? fact_of(DIFFERS, 0) : UNKNOWN;
    if (expr->kind == EXPR_UNARY || expr->kind == EXPR_BINARY)
        return evaluate_operator(reading, expr, depth);
    if (expr->kind == EXPR_CAST) {
        struct fact fact = evaluate(reading, expr->left, depth + 1);
        if (fact.relation >= NEGATIVE && !(is_lossless(flow, expr) && type->is_signed))
            fact.relation = fact.relation == NEGATIVE ? DIFFERS : UNRELATED;
        if (fact.relation == DIFFERS && !is_lossless(flow, expr))
            return type->bits == 1 && fact.value == 0 ? truth(true) : UNKNOWN;
        return fact_of(fact.relation, constant_convert(type, fact.value));
    }
    if (expr->kind != EXPR_TEMP)
        return UNKNOWN;
    const step_id definition = flow->temps.at[expr->temp].definition;
    if (definition != NO_STEP && flow_step(flow, definition)->kind == STEP_ASSIGN)
        return evaluate(reading, flow_step(flow, definition)->value, depth);
    const variable_id variable =
        definition == NO_STEP ? NO_VARIABLE
                              : still_loaded(tracker, definition, reading->now, reading->is_guard);
    return get(reading->facts, variable != NO_VARIABLE ? variable : temp_key(tracker, expr->temp));
}

static void learn_key(struct facts *facts, uint32_t key, struct fact fact)
{
    const struct fact old = get(facts, key);
    if (!old.relation || (old.relation != EQUALS && fact.relation == EQUALS) ||
        (old.relation == DIFFERS && fact.value == 0 && fact.relation != NOT_NEGATIVE) ||
        (old.relation == NOT_NEGATIVE && fact.relation == DIFFERS && fact.value == 0))
        put(facts, key, fact);
}

/* Records that an expression's value is as `fact` says. */
static void learn(const struct reading *reading, expr_id id, struct fact fact, uint32_t depth)
{
    const struct tracker *tracker = reading->tracker;
    const struct flow *flow = tracker->flow;
    const struct expr *expr = flow_expr(flow, id);
    if (depth-- == 0)
        return;
    if (expr->kind == EXPR_CAST) {
        const struct type *from = flow_type(flow, flow_expr(flow, expr->left)->type);
        const int64_t before = constant_convert(from, fact.value);
        if (fact.relation >= NEGATIVE && !(from->is_signed && is_lossless(flow, expr)))
            return;
        if ((is_lossless(flow, expr) &&
             constant_convert(flow_type(flow, expr->type), before) == fact.value) ||
            (flow_type(flow, expr->type)->bits == 1 && fact.value == 0 &&
             from->kind != TYPE_OPAQUE))
            learn(reading, expr->left, fact_of(fact.relation, before), depth + 1);
    } else if (expr->kind == EXPR_UNARY || expr->kind == EXPR_BINARY) {
        const struct fact right =
            expr->kind == EXPR_BINARY ? evaluate(reading, expr->right, depth) : truth(false);
        const bool is_true = fact.relation == DIFFERS;
        const enum relation sign = sign_tested(flow, expr, right);
        if (fact.relation >= NEGATIVE || fact.value != 0)
            return;
        if (sign)
            learn(reading, expr->left, fact_of(is_true ? sign : NEGATIVE + NOT_NEGATIVE - sign, 0),
                  depth);
        if (right.relation == EQUALS &&
            (expr->op == OP_EQUAL || expr->op == OP_NOT_EQUAL || expr->op == OP_NOT))
            learn(reading, expr->left,
                  fact_of(is_true == (expr->op != OP_NOT_EQUAL) ? EQUALS : DIFFERS, right.value),
                  depth);
    } else if (expr->kind == EXPR_TEMP && flow_type(flow, expr->type)->kind != TYPE_OPAQUE) {
        const step_id definition = flow->temps.at[expr->temp].definition;
        if (definition == NO_STEP)
            return;
        const struct step *step = flow_step(flow, definition), *next = step + 1;
        const variable_id variable = still_loaded(tracker, definition, reading->now, true);
        if (step->kind == STEP_ASSIGN)
            learn(reading, step->value, fact, depth);
        if (variable != NO_VARIABLE)
            learn_key(reading->facts, variable, fact);
        /* As in `if ((result = call()) != 0)`. */
        if (step->successor_count == 1 && flow_successor(flow, step, 0) == definition + 1 &&
            next->kind == STEP_STORE && tracked(tracker, next) != NO_VARIABLE &&
            flow_expr(flow, next->value)->kind == EXPR_TEMP &&
            flow_expr(flow, next->value)->temp == expr->temp &&
            only_guards_between(flow, next, reading->now, MOST_DEPTH))
            learn_key(reading->facts, tracked(tracker, next), fact);
    }
}

static bool pass_guard(const struct reading *reading, expr_id condition, bool is_negated)
{
    const struct fact fact = evaluate(reading, condition, MOST_DEPTH);
    if (fact.relation == EQUALS || fact.relation == NEGATIVE ||
        (fact.relation == DIFFERS && fact.value == 0))
        return (fact.relation != EQUALS || fact.value != 0) != is_negated;
    learn(reading, condition, fact_of(is_negated ? EQUALS : DIFFERS, 0), MOST_DEPTH);
    return true;
}

static bool op_matters(const struct tracker *tracker, const struct op *op)
{
    if (op->step == NO_STEP)
        return false;
    const struct step *step = flow_step(tracker->flow, op->step);
    return op->flags & (GIVES_ZERO | GIVES_NONZERO) || op->action == DO_GUARD ||
           op->action == DO_RETURN || (op->action == DO_ACQUIRE && op->address != NO_EXPR) ||
           (step->kind == STEP_ASSIGN &&
            tracker->flow->temps.at[step->result].definition == NO_STEP) ||
           (step->kind != STEP_LOAD && tracked(tracker, step) != NO_VARIABLE);
}

static void drop_temps(const struct tracker *tracker, struct facts *facts)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < facts->count; i++)
        if (facts->at[i].key < tracker->flow->variables.count ||
            facts->at[i].key == tracker->returned)
            facts->at[kept++] = facts->at[i];
    facts->count = kept;
}

/* The pointer to a struct whose lock is taken is not null. */
static void learn_locked(const struct reading *reading, expr_id address)
{
    const struct flow *flow = reading->tracker->flow;
    address = flow_strip_casts(flow, address);
    while (flow_expr(flow, address)->kind == EXPR_FIELD)
        address = flow_expr(flow, address)->left;
    learn(reading, address, fact_of(DIFFERS, 0), MOST_DEPTH);
}

static struct fact result_given(const struct op *op)
{
    if (op->flags & (GIVES_ZERO | GIVES_TARGET))
        return fact_of(EQUALS, op->flags & GIVES_ZERO ? 0 : op->target);
    return op->flags & GIVES_NONZERO
               ? (struct fact){0, DIFFERS, op->flags & GIVES_OTHER ? (uint16_t)op->target : 0, 0}
               : UNKNOWN;
}

static bool pass_op(const struct tracker *tracker, const struct op *op, struct facts *facts)
{
    const struct step *step = flow_step(tracker->flow, op->step);
    const struct reading reading = {tracker, facts, op->step, step->kind == STEP_GUARD};
    if (op->action == DO_ACQUIRE && op->address != NO_EXPR)
        learn_locked(&reading, op->address);
    if (op->action == DO_POINT)
        drop_temps(tracker, facts);
    else if (op->action == DO_GUARD)
        return pass_guard(&reading, step->kind == STEP_GUARD ? step->value : op->address,
                          step->flags & STEP_NEGATED);
    else if (step->kind == STEP_CALL && step->result != NO_TEMP &&
             (op->flags & (GIVES_ZERO | GIVES_NONZERO) || op->action == DO_EXTERNAL))
        put(facts, temp_key(tracker, step->result), result_given(op));
    else if (op_matters(tracker, op) && step->kind != STEP_CALL)
        put(facts,
            step->kind == STEP_RETURN   ? tracker->returned
            : step->kind == STEP_ASSIGN ? temp_key(tracker, step->result)
                                        : tracked(tracker, step),
            step->value == NO_EXPR || step->flags & STEP_PARTIAL
                ? UNKNOWN
                : evaluate(&reading, step->value, MOST_DEPTH));
    return true;
}

static bool has_temps(const struct tracker *tracker, uint32_t known)
{
    const struct fact *facts = interned_bytes(&tracker->known, known);
    const uint32_t count = interned_size(&tracker->known, known) / sizeof *facts;
    return count > 0 && facts[count - 1].key >= tracker->flow->variables.count;
}

static uint32_t without_guarded(struct tracker *tracker, uint32_t known)
{
    struct facts facts;
    if (!tracker->guarded || known == 0)
        return known;
    unpack(tracker, known, &facts);
    FOR_SET (variable, tracker->resolver->sets, tracker->guarded)
        put(&facts, variable, UNKNOWN);
    return pack(tracker, &facts);
}

static uint32_t pass(struct conditions *self, block_id block, uint32_t known)
{
    struct tracker *tracker = (struct tracker *)self;
    const struct resolved *program = tracker->resolver->program;
    const uint32_t count = program->blocks.at[block].count;
    if (block_head(program, block)->action >= DO_CALL)
        known = without_guarded(tracker, known);
    for (uint32_t i = 0; !tracker->block_matters[block] && i <= count; i++)
        if (i == count || op_matters(tracker, &program->ops.at[block_op(program, block, i)]))
            tracker->block_matters[block] = 1 + (i < count);
    if (tracker->block_matters[block] == 1 && !has_temps(tracker, known))
        return known;
    struct facts facts;
    unpack(tracker, known, &facts);
    for (uint32_t i = 0; i < count; i++) {
        const struct op *op = &program->ops.at[block_op(program, block, i)];
        if (op->step != NO_STEP && op->action != DO_READ && op->action != DO_THROW &&
            !pass_op(tracker, op, &facts))
            return NONE;
    }
    return pack(tracker, &facts);
}

static bool excludes(struct fact fact, int64_t value)
{
    return fact.relation == EQUALS    ? fact.value != value
           : fact.relation == DIFFERS ? fact.value == value
                                      : fact.relation == (value < 0 ? NOT_NEGATIVE : NEGATIVE);
}

/* Two constants that are not negative keep, if anything, that they are not zero. */
static struct fact either(struct fact a, struct fact b)
{
    if (!a.relation || !b.relation)
        return UNKNOWN;
    a.also = b.also = a.also == b.also ? a.also : 0;
    if (a.relation == b.relation && a.value == b.value)
        return a;
    const bool is_signed = a.relation >= NEGATIVE || b.relation >= NEGATIVE;
    if (sign_of(a).relation && sign_of(a).relation == sign_of(b).relation &&
        (is_signed || sign_of(a).relation == NEGATIVE))
        return sign_of(a);
    if (a.relation == DIFFERS && excludes(b, a.value))
        return a;
    if (b.relation == DIFFERS && excludes(a, b.value))
        return b;
    return excludes(a, 0) && excludes(b, 0) ? (struct fact){a.key, DIFFERS, 0, 0} : UNKNOWN;
}

static uint32_t merge(struct conditions *self, uint32_t a, uint32_t b)
{
    struct tracker *tracker = (struct tracker *)self;
    struct facts left, right;
    uint32_t kept = 0;
    if (a == b || a == 0 || b == 0)
        return a == b ? a : 0;
    unpack(tracker, a, &left);
    unpack(tracker, b, &right);
    for (uint32_t i = 0; i < left.count; i++) {
        left.at[kept] = either(left.at[i], get(&right, left.at[i].key));
        kept += left.at[kept].relation != UNRELATED;
    }
    left.count = kept;
    return pack(tracker, &left);
}

static bool is_flag(const struct tracker *tracker, uint32_t key)
{
    return key < tracker->flow->variables.count &&
           !set_has(tracker->resolver->sets, tracker->guarded, key) &&
           tracker->flow->variables.at[key].storage == STORAGE_STATIC;
}

static void keep_if_flag(const struct tracker *tracker, struct facts *facts, bool is_kept)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < facts->count; i++)
        if (is_flag(tracker, facts->at[i].key) == is_kept)
            facts->at[kept++] = facts->at[i];
    facts->count = kept;
}

static uint32_t enter(struct conditions *self, uint32_t known)
{
    struct tracker *tracker = (struct tracker *)self;
    struct facts facts;
    if (!tracker->sets_flags || known == 0)
        return 0;
    unpack(tracker, known, &facts);
    keep_if_flag(tracker, &facts, true);
    return pack(tracker, &facts);
}

static uint32_t leave(struct conditions *self, const struct op *call, uint32_t before,
                      uint32_t at_exit)
{
    struct tracker *tracker = (struct tracker *)self;
    const struct flow *flow = tracker->flow;
    const temp_id result =
        call->flags & IS_CALLBACK ? NO_TEMP : flow_step(flow, call->step)->result;
    const bool sets_flags = tracker->sets_flags && tracker->sets_flags[call->target];
    struct facts facts, callee;
    if (at_exit == 0 && !sets_flags && !has_temps(tracker, before))
        return before;
    unpack(tracker, before, &facts);
    unpack(tracker, at_exit, &callee);
    if (sets_flags)
        keep_if_flag(tracker, &facts, false);
    for (uint32_t i = 0; i < callee.count; i++)
        if (is_flag(tracker, callee.at[i].key))
            learn_key(&facts, callee.at[i].key, callee.at[i]);
    if (result != NO_TEMP) {
        const function_id function =
            tracker->resolver->program->instances.at[call->target].function;
        const bool is_same_type = flow_type(flow, flow->functions.at[function].type)->target ==
                                  flow->temps.at[result].type;
        put(&facts, temp_key(tracker, result),
            is_same_type ? get(&callee, tracker->returned) : UNKNOWN);
    }
    return pack(tracker, &facts);
}

bool conditions_track_guarded(struct conditions *conditions, variable_id variable)
{
    struct tracker *tracker = (struct tracker *)conditions;
    if (tracker->is_tracked[variable])
        return false;
    tracker->is_tracked[variable] = true;
    tracker->guarded = set_add(tracker->resolver->sets, tracker->guarded, variable);
    memset(tracker->block_matters, 0, tracker->resolver->program->blocks.count);
    return true;
}

struct conditions *resolver_conditions(struct resolver *resolver)
{
    const struct flow *flow = resolver->flow;
    struct tracker *tracker = NEW(resolver->pool, struct tracker, 1);
    *tracker = (struct tracker){.conditions = {pass, merge, enter, leave},
                                .resolver = resolver,
                                .flow = flow,
                                .returned = flow->variables.count + flow->temps.count,
                                .block_matters =
                                    NEW(resolver->pool, uint8_t, resolver->program->blocks.count),
                                .is_tracked = NEW(resolver->pool, bool, flow->variables.count)};
    intern(resolver->pool, &tracker->known, "", 0);
    for (variable_id id = 0; id < flow->variables.count; id++) {
        const struct variable_facts *facts = &resolver->survey.variables[id];
        tracker->is_tracked[id] = facts->is_register && (facts->is_tested || facts->is_returned) &&
                                  flow_type(flow, flow->variables.at[id].type)->kind != TYPE_OPAQUE;
    }
    tracker->sets_flags = find_flags(resolver, tracker->is_tracked);
    return &tracker->conditions;
}
