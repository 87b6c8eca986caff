/* Lock states and forward acquisition histories. */
#include "acqhist/history.h"

#include <string.h>

enum { MOST_HOLDS = 64, MOST_LEVELS = 8, MOST_VAGUE_LEVELS = 2 };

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

static state_id state_of(struct histories *histories, const struct draft *draft)
{
    const state_id id = intern(histories->pool, &histories->state_keys, draft->holds,
                               draft->count * sizeof *draft->holds);
    if (id < histories->states.count)
        return id;
    struct lock_state state = {interned_bytes(&histories->state_keys, id), draft->count, EMPTY,
                               EMPTY, EMPTY};
    for (uint32_t i = 0; i < draft->count; i++) {
        const struct hold *hold = &draft->holds[i];
        state.maybe = set_union(histories->sets, state.maybe, hold->locks);
        if (!(hold->flags & HOLD_VAGUE))
            state.held = set_union(histories->sets, state.held, hold->locks);
        if (!hold->flags)
            state.exclusive = set_union(histories->sets, state.exclusive, hold->locks);
    }
    return PUSH(histories->pool, histories->states, state);
}

void histories_init(struct histories *histories, struct pool *pool, struct sets *sets,
                    set_id *rivals)
{
    const struct draft nothing = {.count = 0};
    const set_id no_acquires = EMPTY;
    *histories = (struct histories){.pool = pool, .sets = sets, .rivals = rivals};
    state_of(histories, &nothing);
    intern(pool, &histories->segments, &no_acquires, sizeof no_acquires);
}

static uint32_t levels(const struct hold *holds, uint32_t count, struct hold like)
{
    uint32_t found = 0;
    for (uint32_t i = 0; i < count; i++)
        found += holds[i].locks == like.locks && holds[i].flags == like.flags;
    return found;
}

static void record_acquire(struct histories *histories, struct draft *draft, set_id taken)
{
    for (uint32_t i = 0; i < draft->count; i++) {
        struct hold *hold = &draft->holds[i];
        if (!hold->flags && set_meets(histories->sets, taken,
                                      histories->rivals[set_first(histories->sets, hold->locks)]))
            hold->fah = set_union(histories->sets, hold->fah, taken);
    }
}

state_id state_acquire(struct histories *histories, const struct resolved *program, state_id state,
                       const struct op *op, uint32_t *trouble)
{
    const bool is_sure = op->flags & IS_SURE;
    const struct hold hold = {
        op->objects, (op->flags & IS_SHARED_MODE ? HOLD_SHARED : 0U) | (is_sure ? 0U : HOLD_VAGUE),
        EMPTY};
    if (op->flags & IS_SEMAPHORE && !is_sure)
        return state;
    struct draft draft = draft_of(histories, state);
    const uint32_t depth = levels(draft.holds, draft.count, hold);
    if (is_sure && set_meets(histories->sets, lock_state(histories, state)->held, op->objects)) {
        const enum lock_kind kind =
            program->objects.at[set_first(histories->sets, op->objects)].lock_kind;
        const bool nests = kind == LOCK_RECURSIVE || (hold.flags && depth > 0);
        if (!nests)
            return kind == LOCK_NORMAL ? NO_STATE : state;
    } else if (!hold.flags && histories->rivals) {
        record_acquire(histories, &draft, op->objects);
    }
    /* A hold that goes uncounted ends early, so it excludes less than it might. */
    if (depth >= (is_sure ? MOST_LEVELS : MOST_VAGUE_LEVELS) || draft.count == MOST_HOLDS) {
        *trouble |= is_sure ? LOCK_TOO_DEEP : 0U;
        return state;
    }
    draft.holds[draft.count++] = hold;
    return state_of(histories, &draft);
}

static bool may_release(const struct sets *sets, const struct op *op, const struct hold *hold)
{
    return !op->objects || !hold->locks || set_meets(sets, op->objects, hold->locks);
}

/* The hold that a release is taken to end, or NONE: the latest of those that fit best. */
static uint32_t released_hold(const struct resolved *program, const struct draft *draft,
                              const struct op *op)
{
    uint32_t best = NONE, best_fit = 0, candidates = 0, candidate = NONE;
    for (uint32_t i = 0; i < draft->count; i++) {
        const struct hold *hold = &draft->holds[i];
        if (!may_release(program->sets, op, hold))
            continue;
        const bool is_vague = hold->flags & HOLD_VAGUE;
        const uint32_t fit = hold->locks != op->objects ? is_vague && op->objects
                             : is_vague                 ? 2
                                                        : 3;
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
    const object_id lock = set_first(program->sets, draft->holds[candidate].locks);
    return program->objects.at[lock].lock_kind == LOCK_NORMAL ? candidate : NONE;
}

state_id state_release(struct histories *histories, const struct resolved *program, state_id state,
                       const struct op *op, uint32_t *trouble)
{
    if (op->flags & IS_SEMAPHORE && !(op->flags & IS_SURE))
        return state;
    struct draft draft = draft_of(histories, state);
    const uint32_t released = released_hold(program, &draft, op);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < draft.count; i++) {
        struct hold hold = draft.holds[i];
        if (i == released)
            continue;
        if (i > released && !(hold.flags & HOLD_VAGUE))
            *trouble |= LOCK_UNNESTED;
        if (!(op->flags & IS_SURE) && may_release(histories->sets, op, &hold))
            hold = (struct hold){hold.locks, hold.flags | HOLD_VAGUE, EMPTY};
        if (!(hold.flags & HOLD_VAGUE) || levels(draft.holds, kept, hold) < MOST_VAGUE_LEVELS)
            draft.holds[kept++] = hold;
    }
    draft.count = kept;
    *trouble |= released == NONE ? LOCK_STRAY : 0U;
    return state_of(histories, &draft);
}

static void add_vague(struct histories *histories, struct draft *draft, struct hold hold)
{
    hold = (struct hold){hold.locks, hold.flags | HOLD_VAGUE, EMPTY};
    if (levels(draft->holds, draft->count, hold) > 0)
        return;
    if (draft->count == MOST_HOLDS) {
        hold.locks = set_union(histories->sets, hold.locks, draft->holds[--draft->count].locks);
        hold.flags = HOLD_VAGUE;
    }
    draft->holds[draft->count++] = hold;
}

state_id state_widen(struct histories *histories, state_id a, state_id b)
{
    const struct draft left = draft_of(histories, a), right = draft_of(histories, b);
    struct draft wide = {.count = 0};
    for (uint32_t i = 0; i < left.count; i++) {
        const struct hold hold = {left.holds[i].locks, left.holds[i].flags, EMPTY};
        if (!(hold.flags & HOLD_VAGUE) &&
            levels(left.holds, i, hold) < levels(right.holds, right.count, hold))
            wide.holds[wide.count++] = hold;
        else
            add_vague(histories, &wide, hold);
    }
    for (uint32_t i = 0; i < right.count; i++)
        if (levels(wide.holds, wide.count, right.holds[i]) == 0)
            add_vague(histories, &wide, right.holds[i]);
    return state_of(histories, &wide);
}

static bool fahs_clash(const struct sets *sets, const struct lock_state *a,
                       const struct lock_state *b)
{
    for (uint32_t i = 0; i < a->count; i++) {
        const struct hold *left = &a->holds[i];
        for (uint32_t j = 0; left->fah && j < b->count; j++) {
            const struct hold *right = &b->holds[j];
            if (set_meets(sets, right->fah, left->locks) &&
                set_meets(sets, left->fah, right->locks))
                return true;
        }
    }
    return false;
}

bool states_compatible(const struct histories *histories, state_id a, state_id b)
{
    const struct lock_state *left = lock_state(histories, a), *right = lock_state(histories, b);
    if (!left->held || !right->held)
        return true;
    if (set_meets(histories->sets, left->exclusive, right->held) ||
        (left->exclusive != left->held && set_meets(histories->sets, left->held, right->exclusive)))
        return false;
    return !histories->rivals || histories->skipped_tests & TEST_FAH ||
           !fahs_clash(histories->sets, left, right);
}
