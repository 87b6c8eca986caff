/* Builds the graph of a small program's states, and carries facts along its edges. */
#include "tests/interleave.h"

#include "core/table.h"

enum { MOST_RUNNERS = 4, MOST_DEPTH = 4, MOST_STATES = 12000 };

/* Runners are numbered from 1 where 0 means none. Interned, so unused bytes are zero. */
struct state {
    struct runner {
        uint8_t depth; /* 0 once it has ended */
        uint8_t stack[MOST_DEPTH];
        uint8_t handles[TOY_CREATES];
    } runners[MOST_RUNNERS];
    uint8_t owners[TOY_LOCKS];
    uint8_t started;
};

struct transition {
    uint32_t from, to;
    uint8_t runner, step;
};

struct interleavings {
    struct pool *pool;
    const struct toy *toy;
    struct interner states;
    VEC(struct transition) transitions;
    bool is_cut;
};

static const struct state *state_at(const struct interleavings *all, uint32_t index)
{
    return interned_bytes(&all->states, index);
}

static uint8_t step_of(const struct runner *runner)
{
    return runner->stack[runner->depth - 1];
}

static void enter(const struct toy *toy, struct runner *runner, lf_function function)
{
    runner->stack[runner->depth++] = (uint8_t)toy->entries[function];
}

/* Applies a step's action. False if the runner cannot take it now. */
static bool act(struct interleavings *all, struct state *state, uint8_t who)
{
    struct runner *runner = &state->runners[who];
    const struct toy_step *step = &all->toy->steps[step_of(runner)];
    const uint8_t awaited = runner->handles[step->handle];
    if ((step->action == LF_CALL && runner->depth == MOST_DEPTH) ||
        (step->action == LF_CREATE && state->started == MOST_RUNNERS)) {
        all->is_cut = true;
        return false;
    }
    switch (step->action) {
    case LF_LOCK:
        if (state->owners[step->operand])
            return false;
        state->owners[step->operand] = (uint8_t)(who + 1);
        return true;
    case LF_UNLOCK:
        state->owners[step->operand] = 0;
        return true;
    case LF_CREATE:
        enter(all->toy, &state->runners[state->started], step->operand);
        runner->handles[step->handle] = ++state->started;
        return true;
    case LF_JOIN:
        runner->handles[step->handle] = 0;
        return awaited && state->runners[awaited - 1].depth == 0;
    case LF_RETURN:
        runner->stack[--runner->depth] = 0;
        return true;
    default:
        return true;
    }
}

static void add_transition(struct interleavings *all, struct transition transition,
                           const struct state *to)
{
    if (all->states.items.count == MOST_STATES &&
        intern_find(&all->states, to, sizeof *to) == NONE) {
        all->is_cut = true;
        return;
    }
    transition.to = intern(all->pool, &all->states, to, sizeof *to);
    PUSH(all->pool, all->transitions, transition);
}

static void advance(struct interleavings *all, uint32_t from, uint8_t who)
{
    struct state state = *state_at(all, from);
    struct runner *runner = &state.runners[who];
    const struct transition transition = {from, NONE, who, step_of(runner)};
    const struct toy_step *step = &all->toy->steps[transition.step];
    if (!act(all, &state, who))
        return;
    if (step->action == LF_CALL)
        enter(all->toy, runner, step->operand);
    if (step->action == LF_CALL || runner->depth == 0) {
        add_transition(all, transition, &state);
        return;
    }
    step = &all->toy->steps[step_of(runner)]; /* after a return, the call */
    for (uint32_t i = 0; i < step->next_count; i++) {
        runner->stack[runner->depth - 1] = (uint8_t)step->next[i];
        add_transition(all, transition, &state);
    }
}

struct interleavings *interleave(struct pool *pool, const struct toy *toy)
{
    struct interleavings *all = NEW(pool, struct interleavings, 1);
    struct state first = {.started = 1};
    *all = (struct interleavings){.pool = pool, .toy = toy};
    enter(toy, &first.runners[0], toy->start);
    intern(pool, &all->states, &first, sizeof first);
    for (uint32_t index = 0; index < all->states.items.count; index++)
        for (uint8_t who = 0; who < state_at(all, index)->started; who++)
            if (state_at(all, index)->runners[who].depth > 0)
                advance(all, index, who);
    return all;
}

bool interleavings_are_complete(const struct interleavings *all)
{
    return !all->is_cut;
}

/* Grows the facts of each state to a fixed point. With LF_MUST they are those that may be missing.
 */
static void spread(const struct interleavings *all, uint64_t *facts, lf_direction direction,
                   lf_merge merge)
{
    const uint32_t count = all->transitions.count;
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t i = 0; i < count; i++) {
            const struct transition *edge =
                &all->transitions.at[direction == LF_FORWARD ? i : count - 1 - i];
            const struct toy_step *step = &all->toy->steps[edge->step];
            const uint64_t in = facts[direction == LF_FORWARD ? edge->from : edge->to];
            uint64_t *out = &facts[direction == LF_FORWARD ? edge->to : edge->from];
            const uint64_t passed =
                merge == LF_MAY ? (in & ~step->kill) | step->gen : (in | step->kill) & ~step->gen;
            is_changed |= (passed & ~*out) != 0;
            *out |= passed;
        }
    }
}

static void solve_forward(const struct interleavings *all, lf_merge merge, uint64_t *facts,
                          uint64_t *answers)
{
    facts[0] = merge == LF_MUST ? UINT64_MAX : 0;
    spread(all, facts, LF_FORWARD, merge);
    for (uint32_t index = 0; index < all->states.items.count; index++)
        for (uint32_t who = 0; who < MOST_RUNNERS; who++)
            if (state_at(all, index)->runners[who].depth > 0)
                answers[step_of(&state_at(all, index)->runners[who])] |= facts[index];
}

/* Whether a transition needs the runner to have moved on. */
static bool involves(const struct interleavings *all, const struct transition *edge, uint32_t who)
{
    const struct toy_step *step = &all->toy->steps[edge->step];
    return edge->runner == who ||
           (step->action == LF_JOIN &&
            state_at(all, edge->from)->runners[edge->runner].handles[step->handle] == who + 1);
}

/* Adds to each state the facts of those that others can reach while one runner stands still. */
static void wait_for_others(const struct interleavings *all, uint32_t asker, uint64_t *facts)
{
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t i = all->transitions.count; i-- > 0;) {
            const struct transition *edge = &all->transitions.at[i];
            if (facts[edge->to] & ~facts[edge->from] && !involves(all, edge, asker)) {
                facts[edge->from] |= facts[edge->to];
                is_changed = true;
            }
        }
    }
}

static void solve_backward(const struct interleavings *all, lf_merge merge, uint32_t asker,
                           uint64_t *facts, uint64_t *answers)
{
    for (uint32_t index = 0; index < all->states.items.count; index++) {
        const struct state *state = state_at(all, index);
        const bool has_ended = asker < state->started && state->runners[asker].depth == 0;
        facts[index] = has_ended && merge == LF_MUST ? UINT64_MAX : 0;
    }
    spread(all, facts, LF_BACKWARD, merge);
    wait_for_others(all, asker, facts);
    for (uint32_t i = 0; i < all->transitions.count; i++)
        if (all->transitions.at[i].runner == asker)
            answers[all->transitions.at[i].step] |= facts[all->transitions.at[i].to];
}

const uint64_t *interleavings_solve(const struct interleavings *all, lf_direction direction,
                                    lf_merge merge)
{
    uint64_t *facts = NEW(all->pool, uint64_t, all->states.items.count);
    uint64_t *answers = NEW(all->pool, uint64_t, all->toy->step_count);
    if (direction == LF_FORWARD)
        solve_forward(all, merge, facts, answers);
    for (uint32_t asker = 0; direction == LF_BACKWARD && asker < MOST_RUNNERS; asker++)
        solve_backward(all, merge, asker, facts, answers);
    return answers;
}
