/* What a path learns at a guard: the truth of a condition that decides a lock, and how another
 * instance compares with the one that has the focus, by address or by a stable field. */
#include "analyses/focus/knowledge.h"

/* A relation is the symbol of what is compared, times 8, plus the outcomes that remain. */
enum outcome { LESS = 1, EQUAL = 2, GREATER = 4, ANY_OUTCOME = 7 };

symbol_id condition_symbol(struct focuser *focuser, struct symbolic core)
{
    return symbolic_operation(&focuser->symbols, OP_NOT, NO_TYPE,
                              symbolic_flat(&focuser->symbols, core), SYMBOLIC_ZERO)
        .root;
}

enum truth condition_truth(struct focuser *focuser, const struct knowledge *knowledge,
                           struct symbolic condition)
{
    bool is_true = true;
    const struct symbolic core = condition_core(focuser, condition, &is_true);
    if (!symbolic_is_known(core))
        return UNDECIDED;
    const struct symbolic is_false = knowledge_get(knowledge, condition_symbol(focuser, core));
    if (symbolic_is_known(is_false))
        return is_true == symbolic_is_null(is_false);
    const struct symbolic pattern = knowledge_apply(focuser, knowledge, core);
    const struct symbol_key key = symbol_at(&focuser->symbols, pattern.root)->key;
    if (pattern.root == ZERO)
        return is_true == (pattern.offset != 0);
    /* The address of a first member is that of its struct, which may be null. */
    const bool is_address =
        (key.kind == SYMBOL_MEMBER && (focuser->flow->fields.at[key.a].bit_offset > 0 ||
                                       symbolic_is_known(knowledge_get(knowledge, core.root)))) ||
        (key.kind == SYMBOL_HOLE && key.a % 2 == 0 && !focuser->classes.at[key.a / 2].is_index);
    return is_address && pattern.offset == 0 ? is_true : UNDECIDED;
}

static uint32_t outcomes_of(uint32_t op, bool is_true)
{
    static const uint8_t OUTCOMES[] = {[OP_EQUAL] = EQUAL,
                                       [OP_LESS] = LESS,
                                       [OP_LESS_EQUAL] = LESS | EQUAL,
                                       [OP_GREATER] = GREATER,
                                       [OP_GREATER_EQUAL] = GREATER | EQUAL};
    return is_true ? OUTCOMES[op] : ANY_OUTCOME - OUTCOMES[op];
}

static uint32_t mirrored(uint32_t outcomes)
{
    return (outcomes & EQUAL) | (outcomes & LESS ? GREATER : 0U) | (outcomes & GREATER ? LESS : 0U);
}

struct assumption {
    struct focuser *focuser;
    struct knowledge *knowledge;
    const struct op *guard;
};

static void set_relation(struct focuser *focuser, struct symbolic *pattern, uint32_t relation)
{
    const struct traits traits = traits_of(focuser, *pattern);
    const uint32_t start = set_only(focuser->sets, traits.starts);
    if (start == NONE || traits.is_open || traits.is_vague)
        return;
    const struct symbolic related =
        symbolic_replace(&focuser->symbols, *pattern, hole(focuser, start, traits.relation).root,
                         hole(focuser, start, relation));
    *pattern = symbolic_is_known(related) ? related : *pattern;
}

/* The root of what a register holds at a guard, if a store on the straight way there shows that. */
static symbol_id held_by(struct focuser *focuser, variable_id variable, step_id guard)
{
    enum { MOST_DISTANCE = 64 };
    const function_id id = flow_step(focuser->flow, guard)->function;
    const step_id entry = focuser->flow->functions.at[id].entry;
    const struct dominators *tree = &focuser->symbols.ssa->functions[id].dominators;
    for (step_id at = guard; at > entry && guard - at < MOST_DISTANCE; at--) {
        const struct step *step = flow_step(focuser->flow, at);
        if (step->kind == STEP_STORE && ssa_register(focuser->symbols.ssa, step) == variable)
            return dominates(tree, at - entry, guard - entry)
                       ? symbolic_flat(&focuser->symbols,
                                       symbolic_value(&focuser->symbols, id, step->value))
                             .root
                       : NO_SYMBOL;
        if (step->flags & STEP_LOOP_HEAD)
            break;
    }
    return NO_SYMBOL;
}

/* Gives a relation to the instance that a value is built from, if that is bound just once, and to
 * the registers that hold it. */
static void relate(const struct assumption *assumption, struct symbolic value, uint32_t relation)
{
    struct focuser *focuser = assumption->focuser;
    struct knowledge *knowledge = assumption->knowledge;
    symbol_id found = NO_SYMBOL;
    value = symbolic_flat(&focuser->symbols, value);
    for (uint32_t i = 0; i < knowledge->count; i++) {
        if (!symbolic_mentions(&focuser->symbols, value, knowledge->at[i].symbol))
            continue;
        if (found != NO_SYMBOL)
            return;
        found = knowledge->at[i].symbol;
    }
    for (uint32_t i = 0; found != NO_SYMBOL && i < knowledge->count; i++) {
        const struct symbol_key key = symbol_at(&focuser->symbols, knowledge->at[i].symbol)->key;
        if (knowledge->at[i].symbol == found ||
            (key.kind == SYMBOL_VARIABLE &&
             held_by(focuser, key.a, assumption->guard->step) == found))
            set_relation(focuser, &knowledge->at[i].pattern, relation);
    }
}

/* `other` is off the focus, and `outcomes` are those of comparing it with the same on the focus. */
static bool compare_with_focus(const struct assumption *assumption, struct symbolic other,
                               type_id type, uint32_t outcomes)
{
    struct focuser *focuser = assumption->focuser;
    const struct symbolic pattern = knowledge_apply(focuser, assumption->knowledge, other),
                          measure = onto_focus(focuser, pattern);
    const bool is_pointer = flow_type(focuser->flow, type)->kind == TYPE_POINTER;
    const uint32_t old = traits_of(focuser, pattern).relation,
                   order = symbolic_operation(&focuser->symbols, OP_LESS,
                                              is_pointer ? NO_TYPE : type, measure, SYMBOLIC_ZERO)
                               .root;
    if (order >= NONE / (ANY_OUTCOME + 1))
        return true;
    const uint32_t possible = old / (ANY_OUTCOME + 1) == order ? old & ANY_OUTCOME
                              : symbol_is_leaf(symbol_at(&focuser->symbols, measure.root))
                                  ? LESS | GREATER
                                  : ANY_OUTCOME;
    if (possible & ~outcomes && possible & outcomes)
        relate(assumption, other, order * (ANY_OUTCOME + 1) + (possible & outcomes));
    return possible & outcomes;
}

bool guard_assume(struct focuser *focuser, struct knowledge *knowledge, const struct op *guard)
{
    const struct assumption assumption = {focuser, knowledge, guard};
    const struct symbolic condition = op_value(focuser, guard);
    bool is_true = !(flow_step(focuser->flow, guard->step)->flags & STEP_NEGATED);
    const enum truth truth = condition_truth(focuser, knowledge, condition);
    const struct symbolic core = condition_core(focuser, condition, &(bool){true});
    if (truth != UNDECIDED && truth != is_true)
        return false;
    if (!symbolic_is_known(core) || core.offset != 0)
        return true;
    const struct symbol_key key = symbol_at(&focuser->symbols, core.root)->key;
    if (!symbol_is_comparison(key))
        return true;
    condition_core(focuser, condition, &is_true);
    const struct symbolic left = knowledge_apply(focuser, knowledge, key.left),
                          right = knowledge_apply(focuser, knowledge, key.right);
    const struct traits a = traits_of(focuser, left), b = traits_of(focuser, right);
    const uint32_t outcomes = outcomes_of(key.a, is_true);
    if (a.is_open || b.is_open || a.is_vague || b.is_vague || (a.has_off && b.has_off) ||
        set_count(focuser->sets, a.starts) != 1 || set_count(focuser->sets, b.starts) != 1 ||
        !symbolic_equal(&focuser->symbols, onto_focus(focuser, left), onto_focus(focuser, right)))
        return true;
    if (!a.has_off && !b.has_off)
        return outcomes & EQUAL;
    return a.has_off ? compare_with_focus(&assumption, key.left, key.b, outcomes)
                     : compare_with_focus(&assumption, key.right, key.b, mirrored(outcomes));
}

set_id pattern_compared(struct focuser *focuser, struct symbolic pattern)
{
    const symbol_id order = traits_of(focuser, pattern).relation / (ANY_OUTCOME + 1);
    return traits_of(focuser, (struct symbolic){order, 0}).loaded;
}

uint32_t pattern_rank(struct focuser *focuser, struct symbolic pattern)
{
    const uint32_t relation = traits_of(focuser, pattern).relation,
                   outcomes = relation & ANY_OUTCOME;
    return outcomes == LESS || outcomes == GREATER ? relation : 0;
}
