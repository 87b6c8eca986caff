/* Relations among the variables that a lock guards, published at its release and met at its
 * acquire.
 *
 * After Schwarz et al., "Clustered Relational Thread-Modular Abstract Interpretation with Local
 * Traces". When a thread takes a lock, any cluster of the guarded variables is either as the thread
 * left it, or as it was at the end of the last critical section that wrote the cluster. That
 * section's release is pending, so it is no old one of the thread's own, and none of a thread that
 * has not started. */
#include "analyses/values/analysis.h"

/* Clusters of two variables are formed only for a lock that guards few. */
enum { MAX_PAIRED_WARDS = 8 };

/* What a thread may find on taking one lock. */
struct offers {
    const struct guardian *guardian;
    VEC(const struct state *) messages;
    bool is_owed; /* some release has surely happened */
};

static void publish_invariant(struct analysis *analysis, const struct state *state,
                              const struct guardian *guardian)
{
    if (state->numbers.is_empty ||
        (!analysis->precision.splits && analysis->goal != GOAL_INVARIANTS))
        return;
    struct state *message = state_new(analysis);
    octagon_copy(&analysis->universe, &message->numbers, &state->numbers);
    state_keep_only(analysis, message, guardian->members);
    system_give(analysis->system, guardian->invariant, 0, message, true);
}

static void release(struct analysis *analysis, struct state *state, const struct guardian *guardian,
                    const struct position *position)
{
    struct sets *sets = analysis->sets;
    const set_id dirty = set_intersect(sets, state->dirty, guardian->wards);
    state->dirty = set_minus(sets, state->dirty, dirty);
    if (!dirty || state->numbers.is_empty || stance_at(analysis, position)->is_alone)
        return;
    const event_id event = event_at(analysis, position, guardian->releases);
    if (event == NO_EVENT)
        return;
    struct state *message = state_copy(analysis, state);
    message->dirty = dirty;
    if (analysis->precision.splits) {
        state_keep_shared(analysis, message);
        add_own_past(analysis, message, position);
    } else {
        state_keep_only(analysis, message, guardian->members);
        message->pending = message->done = message->past = EMPTY;
    }
    const uint32_t key[] = {state_key(analysis, message, stance_at(analysis, position)->thread),
                            dirty};

    system_give(analysis->system, analysis->events.at[event].message,
                intern(analysis->pool, &analysis->keys, key, sizeof key), message, true);
    publish_invariant(analysis, state, guardian);
}

/* Whether a view can be the latest of some variables, given these writes of them have happened. */
static bool is_latest(struct analysis *analysis, const struct state *state,
                      const struct state *view, set_id writes)
{
    return set_within(analysis->sets, set_intersect(analysis->sets, state->seen, writes),
                      view->heard);
}

/* The indices of one or two of a guardian's variables. */
struct cluster {
    uint32_t first, second;
};

static bool writes_cluster(const struct analysis *analysis, const struct offers *offers,
                           const struct state *message, struct cluster cluster)
{
    const uint32_t base = offers->guardian->first_ward;
    return set_has(analysis->sets, message->dirty, base + cluster.first) ||
           set_has(analysis->sets, message->dirty, base + cluster.second);
}

/* Meets `limits` with what the cluster may hold, if that leaves out some message. */
static void limit_cluster(struct analysis *analysis, const struct state *state,
                          const struct offers *offers, struct cluster cluster, struct state *limits)
{
    struct sets *sets = analysis->sets;
    const var_id a = offers->guardian->vars.at[cluster.first];
    const var_id b = offers->guardian->vars.at[cluster.second];
    const set_id vars = set_add(sets, set_of(sets, a), b);
    const set_id writes = set_union(sets, analysis->sharing[a].writes, analysis->sharing[b].writes);
    uint32_t writers = 0;
    analysis->universe.work += offers->messages.count;
    for (uint32_t i = 0; i < offers->messages.count; i++)
        writers += writes_cluster(analysis, offers, offers->messages.at[i], cluster);
    if (writers == offers->messages.count || !writes)
        return;
    struct state *sum = NULL;
    for (uint32_t i = 0; i <= offers->messages.count; i++) {
        const bool is_own = i == offers->messages.count;
        const struct state *view = is_own ? state : offers->messages.at[i];
        if ((is_own ? offers->is_owed : !writes_cluster(analysis, offers, view, cluster)) ||
            !is_latest(analysis, state, view, writes))
            continue;
        struct state *part = state_new(analysis);
        octagon_copy(&analysis->universe, &part->numbers, &view->numbers);
        part->numbers.inequalities.count = 0;
        state_keep_only(analysis, part, vars);
        state_absorb(analysis, &sum, part);
    }
    limits->numbers.is_empty |= !sum;
    if (sum) {
        octagon_meet(&analysis->universe, &limits->numbers, &sum->numbers);
        state_free(analysis, sum);
    }
}

static struct state *cluster_limits(struct analysis *analysis, const struct state *state,
                                    const struct offers *offers)
{
    struct state *limits = state_new(analysis);
    const uint32_t count = offers->guardian->vars.count;
    const bool has_pairs = count <= MAX_PAIRED_WARDS && analysis->precision.max_bounds;
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t j = has_pairs ? 0 : i; j <= i; j++)
            limit_cluster(analysis, state, offers, (struct cluster){i, j}, limits);
    return limits;
}

static void gather_offers(struct analysis *analysis, const struct state *state,
                          struct offers *offers)
{
    const set_id releases =
        set_intersect(analysis->sets, state->pending, offers->guardian->releases);
    FOR_SET (event, analysis->sets, releases) {
        const unknown_id unknown = analysis->events.at[event].message;
        const struct state *message;
        analysis->universe.work += 8;
        for (uint32_t i = 0; (message = system_read(analysis->system, unknown, &i));)
            if (message_is_possible(analysis, state, message))
                PUSH(analysis->pool, offers->messages, message);
    }
}

/* The state if this message is from the last section that wrote anything. */
static struct state *accept(struct analysis *analysis, const struct state *state,
                            const struct guardian *guardian, const struct state *message)
{
    struct state *branch = state_copy(analysis, state);
    if (analysis->precision.splits) {
        view_learn(analysis, branch, message, guardian->members);
    } else {
        for (uint32_t i = 0; i < guardian->vars.count; i++)
            if (set_meets(analysis->sets, state->pending,
                          analysis->sharing[guardian->vars.at[i]].writes))
                octagon_forget(&analysis->universe, &branch->numbers, guardian->vars.at[i]);
        octagon_meet(&analysis->universe, &branch->numbers, &message->numbers);
        branch->seen = set_union(analysis->sets, branch->seen, message->seen);
    }
    branch->heard = set_union(analysis->sets, branch->heard, message->heard);
    return branch;
}

static void finish(struct analysis *analysis, struct state *state, uint32_t index,
                   struct bundle *out)
{
    struct sets *sets = analysis->sets;
    const struct guardian *guardian = &analysis->guardians.at[index];
    state->pending = set_minus(sets, state->pending, guardian->writes);
    state->pending = set_minus(sets, state->pending, guardian->releases);
    state->owed = set_minus(sets, state->owed, set_of(sets, index));
    bundle_add(analysis, out, state, 0);
}

/* Takes the state over, and adds one for each section that may have been the last. */
static void acquire(struct analysis *analysis, struct state *state, uint32_t index,
                    struct bundle *out)
{
    struct sets *sets = analysis->sets;
    const struct guardian *guardian = &analysis->guardians.at[index];
    if (!set_meets(sets, state->pending, guardian->writes) &&
        is_latest(analysis, state, state, guardian->writes)) {
        if (set_meets(sets, state->pending, guardian->releases))
            state->heard =
                set_union(sets, state->heard, set_intersect(sets, state->done, guardian->writes));
        finish(analysis, state, index, out);
        return;
    }
    struct offers offers = {.guardian = guardian, .is_owed = set_has(sets, state->owed, index)};
    gather_offers(analysis, state, &offers);
    struct state *limits = cluster_limits(analysis, state, &offers);
    for (uint32_t i = 0; i < offers.messages.count; i++) {
        if (!is_latest(analysis, state, offers.messages.at[i], guardian->writes))
            continue;
        struct state *branch = accept(analysis, state, guardian, offers.messages.at[i]);
        octagon_meet(&analysis->universe, &branch->numbers, &limits->numbers);
        finish(analysis, branch, index, out);
    }
    state->numbers.is_empty |=
        offers.is_owed || !is_latest(analysis, state, state, guardian->writes);
    finish(analysis, state, index, out);
    state_free(analysis, limits);
    DROP(analysis->pool, offers.messages);
}

void locks_observe(struct analysis *analysis, struct state **state, uint32_t guardian)
{
    struct bundle branches = {0};
    acquire(analysis, *state, guardian, &branches);
    *state = NULL;
    for (uint32_t i = 0; i < branches.count; i++)
        state_absorb(analysis, state, branches.states[i]);
    if (!*state) {
        *state = state_new(analysis);
        (*state)->numbers.is_empty = true;
    }
}

/* What holds at every release can relate variables that the thread has read already. */
static void meet_invariant(struct analysis *analysis, struct state *state, uint32_t index)
{
    uint32_t cursor = 0;
    const struct state *invariant =
        system_read(analysis->system, analysis->guardians.at[index].invariant, &cursor);
    if (invariant)
        octagon_meet(&analysis->universe, &state->numbers, &invariant->numbers);
    else
        state->numbers.is_empty = true;
}

/* A thread that is alone may write guarded variables without their locks, so it first catches up.
 */
static void become_alone(struct analysis *analysis, struct state **state)
{
    const struct unfolded *unfolded = analysis->unfolded;
    for (uint32_t i = 0; i < analysis->guardians.count; i++) {
        const object_id lock = analysis->guardians.at[i].lock;
        if (unfolded->abandoned != NO_SET &&
            !set_has(analysis->program->sets, unfolded->abandoned, lock))
            locks_observe(analysis, state, i);
    }
    for (uint32_t i = 0; i < analysis->slice->shared.count; i++)
        if (analysis->sharing[analysis->slice->shared.at[i]].guardians)
            view_settle(analysis, *state, analysis->slice->shared.at[i]);
    (*state)->heard = set_union(analysis->sets, (*state)->heard, (*state)->done);
    (*state)->owed = EMPTY;
}

static void dirty_all(struct analysis *analysis, struct state *state, set_id guardians)
{
    FOR_SET (index, analysis->sets, guardians)
        state->dirty = set_union(analysis->sets, state->dirty, analysis->guardians.at[index].wards);
}

static void get_company(struct analysis *analysis, struct state *state, set_id exclusive)
{
    dirty_all(analysis, state, exclusive);
    for (uint32_t i = 0; i < analysis->guardians.count; i++)
        if (!set_has(analysis->sets, exclusive, i))
            publish_invariant(analysis, state, &analysis->guardians.at[i]);
}

set_id locks_before_create(struct analysis *analysis, struct state *state,
                           const struct position *position)
{
    const set_id exclusive = stance_at(analysis, position)->exclusive;
    dirty_all(analysis, state, exclusive);
    return exclusive;
}

void locks_move(struct analysis *analysis, struct state *state, const struct position *from,
                const struct position *to, struct bundle *out)
{
    struct sets *sets = analysis->sets;
    const struct stance before = *stance_at(analysis, from), after = *stance_at(analysis, to);
    const set_id released = set_minus(sets, before.exclusive, after.exclusive);
    const set_id acquired = set_minus(sets, after.held, before.held);
    /* A join may have shown that the section which the thread found was not the last. */
    FOR_SET (index, sets, before.held)
        state->numbers.is_empty |=
            !is_latest(analysis, state, state, analysis->guardians.at[index].writes);
    FOR_SET (index, sets, released)
        release(analysis, state, &analysis->guardians.at[index], from);
    if (before.is_alone && !after.is_alone)
        get_company(analysis, state, after.exclusive);
    if (!before.is_alone && after.is_alone)
        become_alone(analysis, &state);

    struct bundle states = {.count = 1, .states = {state}};
    FOR_SET (index, sets, acquired) {
        struct bundle next = {0};
        for (uint32_t i = 0; i < states.count; i++)
            acquire(analysis, states.states[i], index, &next);
        states = next;
        if (analysis->precision.splits && !before.is_alone && !after.is_alone)
            for (uint32_t i = 0; i < states.count; i++)
                meet_invariant(analysis, states.states[i], index);
    }
    for (uint32_t i = 0; i < states.count; i++) {

        if (from->actual != to->actual)
            add_interference(analysis, states.states[i], to->actual);
        bundle_add(analysis, out, states.states[i], after.thread);
    }
}
