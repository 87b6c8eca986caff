/* Lock states and forward acquisition histories. */
#include "acqhist/history.h"

#include <string.h>

enum { MOST_HOLDS = 64, MOST_LEVELS = 4, MOST_VAGUE_LEVELS = 3, MOST_OFF_FOCUS_LEVELS = 2 };

struct draft {
    struct hold holds[MOST_HOLDS];
    uint32_t count;
};

static struct draft draft_of(const struct histories *histories, state_id id)
{
    const struct lock_state *state = lock_state(histories, id);
    struct draft draft;
    draft.count = state->count;
    memcpy(draft.holds, state->holds, state->count * sizeof *state->holds);
    return draft;
}

static bool goes_before(const struct hold *a, const struct hold *b)
{
    if (!(b->flags & HOLD_VAGUE) || !(a->flags & HOLD_VAGUE))
        return b->flags & HOLD_VAGUE;
    return a->locks != b->locks ? a->locks < b->locks : a->flags < b->flags;
}

static bool excludes(const struct hold *hold)
{
    return !(hold->flags & (HOLD_VAGUE | HOLD_OFF_FOCUS));
}

static struct hold made_vague(struct hold hold)
{
    return (struct hold){hold.locks, (hold.flags & ~(uint32_t)HOLD_OFF_FOCUS) | HOLD_VAGUE, EMPTY,
                         NO_LOCK};
}

static const struct relative_lock *relative(const struct histories *histories, lock_id lock)
{
    return focus_lock(histories->focus, histories->program, lock);
}

static void sum_up(struct histories *histories, struct lock_state *state, const struct hold *hold)
{
    struct sets *sets = histories->sets;
    if (!(hold->flags & HOLD_OWED))
        state->maybe = set_union(sets, state->maybe, hold->locks);
    const struct relative_lock *lock = relative(histories, hold->name);
    if (lock) {
        state->starts = set_union(sets, state->starts, lock->starts);
        state->loaded = set_union(sets, state->loaded, lock->loaded);
        state->relative = set_add(sets, state->relative, hold->name);
    }
    if (!excludes(hold))
        return;
    uint32_t *bit = map_at(histories->pool, &histories->digest_bits, hold->name);
    *bit = *bit == NONE ? histories->digest_bits.count % 64 : *bit;
    state->digest |= UINT64_C(1) << *bit;
    state->held = set_add(sets, state->held, hold->name);
    state->has_history |= hold->fah != EMPTY;
    if (!hold->flags)
        state->exclusive = set_add(sets, state->exclusive, hold->name);
}

static state_id state_of(struct histories *histories, struct draft *draft)
{
    for (uint32_t i = 1; i < draft->count; i++) {
        const struct hold hold = draft->holds[i];
        uint32_t at = i;
        for (; at > 0 && goes_before(&hold, &draft->holds[at - 1]); at--)
            draft->holds[at] = draft->holds[at - 1];
        draft->holds[at] = hold;
    }
    const state_id id = intern(histories->pool, &histories->state_keys, draft->holds,
                               draft->count * sizeof *draft->holds);
    if (id < histories->states.count)
        return id;
    struct lock_state state = {
        .holds = interned_bytes(&histories->state_keys, id), .count = draft->count, .sure = id};
    uint32_t sure = 0;
    for (uint32_t i = 0; i < draft->count; i++) {
        sure += !(draft->holds[i].flags & HOLD_VAGUE);
        sum_up(histories, &state, &draft->holds[i]);
    }
    PUSH(histories->pool, histories->states, state);
    if (sure < draft->count) {
        draft->count = sure;
        const state_id without_vague = state_of(histories, draft);
        histories->states.at[id].sure = without_vague;
    }
    return id;
}

static void remove_hold(struct draft *draft, uint32_t index)
{
    memmove(draft->holds + index, draft->holds + index + 1,
            (--draft->count - index) * sizeof *draft->holds);
}

/* The vague hold, or with HOLD_OWED the debt, that best fits some locks; NONE if none does. */
static uint32_t find_vague(const struct sets *sets, const struct draft *draft, set_id locks,
                           uint32_t owed)
{
    uint32_t found = NONE;
    for (uint32_t i = 0; i < draft->count; i++) {
        const struct hold *hold = &draft->holds[i];
        if ((hold->flags & (HOLD_VAGUE | HOLD_OWED)) != (HOLD_VAGUE | owed))
            continue;
        if (hold->locks == locks)
            return i;
        found = set_meets(sets, hold->locks, locks) ? i : found;
    }
    return found;
}

void histories_init(struct histories *histories, struct pool *pool, const struct resolved *program,
                    const struct focus *focus)
{
    struct draft nothing = {.count = 0};
    const set_id no_acquires = EMPTY;
    *histories =
        (struct histories){.pool = pool, .program = program, .focus = focus, .sets = program->sets};
    state_of(histories, &nothing);
    intern(pool, &histories->segments, &no_acquires, sizeof no_acquires);
}

set_id locks_as_objects(const struct histories *histories, set_id locks)
{
    set_id objects = EMPTY;
    if (!histories->focus)
        return locks;
    FOR_SET (lock, histories->sets, locks)
        objects = relative(histories, lock)
                      ? set_union(histories->sets, objects, relative(histories, lock)->objects)
                      : set_add(histories->sets, objects, lock);
    return objects;
}

bool locks_differ(const struct histories *histories, lock_id a, lock_id b)
{
    const struct relative_lock *left = relative(histories, a), *right = relative(histories, b);
    return left && right && a != b && left->is_owned && right->is_owned &&
           (left->way == right->way || (left->side == FIXED && right->side == FIXED));
}

static uint32_t levels(const struct hold *holds, uint32_t count, struct hold like)
{
    uint32_t found = 0;
    for (uint32_t i = 0; i < count; i++)
        found += holds[i].locks == like.locks && holds[i].flags == like.flags &&
                 holds[i].name == like.name;
    return found;
}

/* Replaces the vague holds of some locks with one pile, if they are too many or there is a pile. */
static void pile_up(struct draft *draft, struct hold hold)
{
    struct hold pile = hold;
    pile.flags |= HOLD_PILED;
    hold.flags &= ~(uint32_t)HOLD_PILED;
    const uint32_t piles = levels(draft->holds, draft->count, pile);
    if (piles == 0 && levels(draft->holds, draft->count, hold) <= MOST_VAGUE_LEVELS)
        return;
    for (uint32_t i = draft->count; i-- > 0;)
        if (levels(draft->holds + i, 1, hold) + levels(draft->holds + i, 1, pile) > 0)
            remove_hold(draft, i);
    draft->holds[draft->count++] = pile;
}

static state_id piled_state_of(struct histories *histories, struct draft *draft)
{
    for (uint32_t i = draft->count; i-- > 0;)
        if (i < draft->count && (draft->holds[i].flags & (HOLD_VAGUE | HOLD_OWED)) == HOLD_VAGUE)
            pile_up(draft, draft->holds[i]);
    return state_of(histories, draft);
}

/* Adds a vague hold or a debt, unless it cancels one of the other kind. */
static void settle(struct sets *sets, struct draft *draft, struct hold hold)
{
    const uint32_t opposite = find_vague(sets, draft, hold.locks, ~hold.flags & HOLD_OWED);
    const bool is_debt = hold.flags & HOLD_OWED;
    if (opposite != NONE && !(draft->holds[opposite].flags & HOLD_PILED))
        remove_hold(draft, opposite);
    if (is_debt ? opposite != NONE || levels(draft->holds, draft->count, hold) > 0 ||
                      draft->count == MOST_HOLDS
                : opposite != NONE && !(hold.flags & HOLD_PILED))
        return;
    if (draft->count == MOST_HOLDS) {
        hold.locks = set_union(sets, hold.locks, draft->holds[--draft->count].locks);
        hold.flags = HOLD_VAGUE | HOLD_PILED;
    }
    draft->holds[draft->count++] = hold;
    if (!is_debt)
        pile_up(draft, hold);
}

static void record_acquire(struct histories *histories, struct draft *draft, lock_id taken)
{
    for (uint32_t i = 0; i < draft->count; i++) {
        struct hold *hold = &draft->holds[i];
        if (!hold->flags && set_has(histories->sets, lock_rivals(histories, hold->name), taken))
            hold->fah = set_add(histories->sets, hold->fah, taken);
    }
}

/* The kind of all these objects. */
static enum lock_kind kind_of(const struct resolved *program, set_id locks)
{
    enum lock_kind kind = LOCK_UNKNOWN;
    FOR_SET (lock, program->sets, locks) {
        if (lock != set_first(program->sets, locks) && program->objects.at[lock].lock_kind != kind)
            return LOCK_UNKNOWN;
        kind = program->objects.at[lock].lock_kind;
    }
    return kind;
}

static struct hold hold_for(const struct histories *histories, const struct op *op, lock_id name)
{
    const struct relative_lock *lock = relative(histories, name);
    return (struct hold){op->objects,
                         (op->flags & IS_SHARED_MODE ? HOLD_SHARED : 0U) |
                             (name == NO_LOCK ? HOLD_VAGUE : 0U) |
                             (lock && lock->side == OFF_FOCUS ? HOLD_OFF_FOCUS : 0U),
                         EMPTY, name};
}

static bool is_leaky(struct histories *histories, const struct draft *draft, lock_id name)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < draft->count; i++)
        count += draft->holds[i].name == name;
    if (count >= MOST_OFF_FOCUS_LEVELS)
        histories->leaky = set_add(histories->sets, histories->leaky, name);
    return set_has(histories->sets, histories->leaky, name);
}

state_id state_acquire(struct histories *histories, state_id state, const struct op *op,
                       lock_id name, uint32_t *trouble)
{
    const struct lock_state *before = lock_state(histories, state);
    struct hold hold = hold_for(histories, op, name);
    if (op->flags & IS_SEMAPHORE && name == NO_LOCK)
        return state;
    struct draft draft = draft_of(histories, state);
    const uint32_t depth = levels(draft.holds, draft.count, hold);
    if (hold.flags & HOLD_OFF_FOCUS && is_leaky(histories, &draft, name))
        hold = made_vague(hold);
    if (hold.flags & HOLD_VAGUE) {
        settle(histories->sets, &draft, hold);
        return state_of(histories, &draft);
    }
    if (set_has(histories->sets, before->held, name)) {
        const enum lock_kind kind = kind_of(histories->program, op->objects);
        const bool nests = kind == LOCK_RECURSIVE ||
                           (hold.flags && !set_has(histories->sets, before->exclusive, name));
        if (!nests)
            return kind == LOCK_NORMAL ? NO_STATE : state;
    } else if (!hold.flags && histories->rivals) {
        record_acquire(histories, &draft, name);
    }
    /* A hold that goes uncounted is vague, so it excludes less than it might. */
    if (depth >= MOST_LEVELS || draft.count == MOST_HOLDS) {
        *trouble |= LOCK_TOO_DEEP;
        draft = draft_of(histories, state);
        settle(histories->sets, &draft, made_vague(hold));
        return state_of(histories, &draft);
    }
    draft.holds[draft.count++] = hold;
    return state_of(histories, &draft);
}

static bool may_release(const struct sets *sets, const struct op *op, const struct hold *hold)
{
    return !(hold->flags & HOLD_OWED) &&
           (!op->objects || !hold->locks || set_meets(sets, op->objects, hold->locks));
}

/* The hold that a release is taken to end, or NONE: the latest of those that fit best. */
static uint32_t released_hold(const struct histories *histories, const struct draft *draft,
                              const struct op *op, lock_id name)
{
    uint32_t best = NONE, best_fit = 0, candidates = 0, candidate = NONE;
    for (uint32_t i = 0; i < draft->count; i++) {
        const struct hold *hold = &draft->holds[i];
        if (!may_release(histories->sets, op, hold))
            continue;
        const bool is_object = hold->name < histories->program->objects.count;
        const uint32_t fit = name != NO_LOCK && hold->name == name ? 4
                             : hold->locks != op->objects          ? !is_object && op->objects
                             : is_object                           ? 3
                                                                   : 2;
        if (fit > 0 && fit >= best_fit) {
            best = i;
            best_fit = fit;
        }
        candidates++;
        candidate = i;
    }
    if (best != NONE || candidates != 1 || !op->objects)
        return best;
    /* Releasing a normal mutex that one does not hold is undefined, so it is the only one held. */
    return kind_of(histories->program, draft->holds[candidate].locks) == LOCK_NORMAL ? candidate
                                                                                     : NONE;
}

state_id state_release(struct histories *histories, state_id state, const struct op *op,
                       lock_id name, uint32_t *trouble)
{
    if (op->flags & IS_SEMAPHORE && name == NO_LOCK)
        return state;
    struct draft draft = draft_of(histories, state);
    const uint32_t released = released_hold(histories, &draft, op, name);
    const bool is_matched =
        released != NONE && name != NO_LOCK && draft.holds[released].name == name;
    const bool is_certain = is_matched && excludes(&draft.holds[released]);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < draft.count; i++) {
        struct hold hold = draft.holds[i];
        if (i == released && !(hold.flags & HOLD_PILED))
            continue;
        if (i > released && excludes(&hold))
            *trouble |= LOCK_UNNESTED;
        if (!is_certain && may_release(histories->sets, op, &hold) &&
            !(is_matched && (hold.name == name || locks_differ(histories, hold.name, name))))
            hold = made_vague(hold);
        draft.holds[kept++] = hold;
    }
    draft.count = kept;
    *trouble |= released == NONE ? LOCK_STRAY : 0U;
    if (released == NONE && set_meets(histories->sets, op->objects, histories->vague_locks) &&
        kept == lock_state(histories, state)->count)
        settle(histories->sets, &draft,
               (struct hold){op->objects, HOLD_VAGUE | HOLD_OWED, EMPTY, NO_LOCK});
    return piled_state_of(histories, &draft);
}

state_id state_forget(struct histories *histories, state_id state, set_id starts, set_id written)
{
    if (set_within(histories->sets, lock_state(histories, state)->starts, starts) &&
        !set_meets(histories->sets, lock_state(histories, state)->loaded, written) &&
        !set_meets(histories->sets, lock_state(histories, state)->relative, histories->leaky))
        return state;
    struct draft draft = draft_of(histories, state);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < draft.count; i++) {
        struct hold hold = draft.holds[i];
        const struct relative_lock *lock = relative(histories, hold.name);
        if (lock && (!set_within(histories->sets, lock->starts, starts) ||
                     set_meets(histories->sets, lock->loaded, written) ||
                     set_has(histories->sets, histories->leaky, hold.name)))
            hold = made_vague(hold);
        draft.holds[kept++] = hold;
    }
    draft.count = kept;
    return piled_state_of(histories, &draft);
}

state_id state_within(struct histories *histories, state_id caller, state_id callee,
                      bool keeps_debts)
{
    const struct lock_state *outer = lock_state(histories, caller),
                            *inner = lock_state(histories, callee);
    if (outer->sure == caller && (keeps_debts || inner->sure == callee))
        return callee;
    const uint64_t key = pair_key(caller, 2 * callee + keeps_debts);
    state_id state = map_get(&histories->returns, key);
    if (state != NO_STATE)
        return state;
    struct draft draft = draft_of(histories, callee);
    for (uint32_t i = 0; i < outer->count; i++)
        if (outer->holds[i].flags & HOLD_VAGUE)
            settle(histories->sets, &draft, outer->holds[i]);
    for (uint32_t i = draft.count; !keeps_debts && i-- > 0;)
        if (draft.holds[i].flags & HOLD_OWED)
            remove_hold(&draft, i);
    state = state_of(histories, &draft);
    map_put(histories->pool, &histories->returns, key, state);
    return state;
}

state_id state_flatten(struct histories *histories, state_id id)
{
    const struct lock_state *state = lock_state(histories, id);
    if (state->count == set_count(histories->sets, state->held))
        return id;
    struct draft draft = {.count = 0};
    for (uint32_t i = 0; i < state->count; i++)
        if (levels(state->holds, i, state->holds[i]) == 0)
            draft.holds[draft.count++] = state->holds[i];
    return state_of(histories, &draft);
}

state_id state_deepen(struct histories *histories, state_id caller, state_id callee,
                      uint32_t *trouble)
{
    const struct lock_state *outer = lock_state(histories, lock_state(histories, caller)->sure);
    if (outer->count == set_count(histories->sets, outer->held))
        return callee;
    struct draft draft = draft_of(histories, callee);
    for (uint32_t i = 0; i < outer->count; i++) {
        const struct hold hold = {outer->holds[i].locks, outer->holds[i].flags, EMPTY,
                                  outer->holds[i].name};
        if (levels(outer->holds, i, hold) == 0)
            continue;
        const uint32_t depth = levels(draft.holds, draft.count, hold);
        if (depth == 0 || depth >= MOST_LEVELS || draft.count == MOST_HOLDS)
            *trouble |= LOCK_TOO_DEEP;
        else
            draft.holds[draft.count++] = hold;
    }
    return state_of(histories, &draft);
}

state_id state_plain(struct histories *histories, state_id id)
{
    const struct lock_state *state = lock_state(histories, id);
    struct draft draft = {.count = 0};
    FOR_SET (lock, histories->sets, state->held)
        draft.holds[draft.count++] = (struct hold){
            EMPTY, set_has(histories->sets, state->exclusive, lock) ? 0U : HOLD_SHARED, EMPTY,
            lock};
    return state_of(histories, &draft);
}

/* Gives `wide` as many vague holds like this one as `counted` has with it. */
static void add_vague(struct histories *histories, struct draft *wide, struct draft *counted,
                      struct hold hold)
{
    hold = made_vague(hold);
    if (hold.flags & HOLD_OWED)
        return;
    counted->holds[counted->count++] = hold;
    if (levels(wide->holds, wide->count, hold) < levels(counted->holds, counted->count, hold))
        settle(histories->sets, wide, hold);
}

state_id state_widen(struct histories *histories, state_id a, state_id b)
{
    const struct draft left = draft_of(histories, a), right = draft_of(histories, b);
    struct draft wide = {.count = 0}, counted = {.count = 0};
    for (uint32_t i = 0; i < left.count; i++) {
        const struct hold hold = {left.holds[i].locks, left.holds[i].flags, EMPTY,
                                  left.holds[i].name};
        if (!(hold.flags & HOLD_VAGUE) &&
            levels(left.holds, i, hold) < levels(right.holds, right.count, hold))
            wide.holds[wide.count++] = hold;
        else
            add_vague(histories, &wide, &counted, hold);
    }
    counted.count = 0;
    for (uint32_t i = 0; i < right.count; i++)
        if (right.holds[i].flags & HOLD_VAGUE || levels(right.holds, i, right.holds[i]) >=
                                                     levels(wide.holds, wide.count, right.holds[i]))
            add_vague(histories, &wide, &counted, right.holds[i]);
    return state_of(histories, &wide);
}

static bool fahs_clash(const struct sets *sets, const struct lock_state *a,
                       const struct lock_state *b)
{
    for (uint32_t i = 0; i < a->count; i++) {
        const struct hold *left = &a->holds[i];
        for (uint32_t j = 0; left->fah && j < b->count; j++) {
            const struct hold *right = &b->holds[j];
            if (right->fah && set_has(sets, right->fah, left->name) &&
                set_has(sets, left->fah, right->name))
                return true;
        }
    }
    return false;
}

bool states_compatible(const struct histories *histories, state_id a, state_id b)
{
    const struct lock_state *left = lock_state(histories, a), *right = lock_state(histories, b);
    if (left->digest & right->digest &&
        (set_meets(histories->sets, left->exclusive, right->held) ||
         (left->exclusive != left->held &&
          set_meets(histories->sets, left->held, right->exclusive))))
        return false;
    return !left->has_history || !right->has_history || histories->skipped_tests & TEST_FAH ||
           !fahs_clash(histories->sets, left, right);
}
