/* Backward acquisition histories, and the compatibility of runs.
 *
 * A segment abstracts a stretch of a run, whatever was held at its start, so segments can be joined
 * and a procedure can be summarised by them. NO_SEGMENT is a stretch of which nothing is known. */
#include "acqhist/history.h"

enum { MOST_RELEASES = 64 };

/* An entry of `bah`: a lock from before the segment, and those acquired before its first release.
 */
struct release {
    lock_id lock;
    set_id after;
};

struct segment {
    set_id acquired;                        /* Acq */
    struct release releases[MOST_RELEASES]; /* by lock; only those in use are interned */
};

struct view {
    set_id acquired;
    const struct release *releases;
    uint32_t count;
};

static struct view view_of(const struct histories *histories, segment_id id)
{
    const set_id *words = interned_bytes(&histories->segments, id);
    const size_t bytes = interned_size(&histories->segments, id) - sizeof(set_id);
    return (struct view){words[0], (const struct release *)(words + 1),
                         (uint32_t)(bytes / sizeof(struct release))};
}

static segment_id share(struct histories *histories, const struct segment *segment, uint32_t count)
{
    return intern(histories->pool, &histories->segments, segment,
                  sizeof(set_id) + count * sizeof(struct release));
}

/* The locks of a state that a release may end. */
static set_id released_by(struct histories *histories, const struct lock_state *state,
                          const struct op *op, lock_id name)
{
    struct sets *sets = histories->sets;
    if (name != NO_LOCK && set_has(sets, state->held, name))
        return set_of(sets, name);
    set_id locks = op->objects ? set_intersect(sets, op->objects, state->maybe) : state->maybe;
    for (uint32_t i = 0; i < state->count; i++)
        if (state->holds[i].name != NO_LOCK && set_meets(sets, state->holds[i].locks, locks) &&
            !locks_differ(histories, state->holds[i].name, name))
            locks = set_add(sets, locks, state->holds[i].name);
    return locks;
}

segment_id segment_of(struct histories *histories, state_id state, const struct op *op,
                      lock_id name)
{
    struct sets *sets = histories->sets;
    const struct lock_state *locks = lock_state(histories, state);
    struct segment segment;
    uint32_t count = 0;
    segment.acquired = EMPTY;
    if (!histories->rivals)
        return EMPTY_SEGMENT;
    if (op->action == DO_ACQUIRE && !(op->flags & IS_SHARED_MODE) && lock_rivals(histories, name) &&
        !set_has(sets, locks->held, name))
        segment.acquired = set_of(sets, name);
    if (op->action != DO_RELEASE)
        return share(histories, &segment, 0);
    FOR_SET (lock, sets, released_by(histories, locks, op, name)) {
        if (!lock_rivals(histories, lock))
            continue;
        if (count == MOST_RELEASES)
            return NO_SEGMENT;
        segment.releases[count++] = (struct release){lock, EMPTY};
    }
    return share(histories, &segment, count);
}

static segment_id join_anew(struct histories *histories, struct view first, struct view second)
{
    struct sets *sets = histories->sets;
    struct segment joined;
    uint32_t count = 0, i = 0, j = 0;
    if (first.count + second.count > MOST_RELEASES)
        return NO_SEGMENT;
    joined.acquired = set_union(sets, first.acquired, second.acquired);
    while (i < first.count || j < second.count) {
        const uint32_t early = i < first.count ? first.releases[i].lock : NONE;
        const uint32_t late = j < second.count ? second.releases[j].lock : NONE;
        if (early <= late) {
            joined.releases[count++] = first.releases[i++];
        } else if (!set_has(sets, first.acquired, late)) {
            const set_id before = set_intersect(sets, first.acquired, lock_rivals(histories, late));
            joined.releases[count++] =
                (struct release){late, set_union(sets, before, second.releases[j].after)};
        }
        j += late <= early;
    }
    return share(histories, &joined, count);
}

segment_id segment_join(struct histories *histories, segment_id first, segment_id second)
{
    if (first == EMPTY_SEGMENT || second == EMPTY_SEGMENT)
        return first | second;
    if (first == NO_SEGMENT || second == NO_SEGMENT)
        return NO_SEGMENT;
    segment_id joined = map_get(&histories->joined_segments, pair_key(first, second));
    if (joined == NO_SEGMENT) {
        joined = join_anew(histories, view_of(histories, first), view_of(histories, second));
        map_put(histories->pool, &histories->joined_segments, pair_key(first, second), joined);
    }
    return joined;
}

/* Whether `run` holds throughout, in Held, a lock in `acquired`. */
static bool blocks(const struct histories *histories, struct run run, struct view view,
                   set_id acquired)
{
    const struct sets *sets = histories->sets;
    FOR_SET (lock, sets, acquired) {
        bool is_kept = set_has(sets, lock_state(histories, run.start)->exclusive, lock) &&
                       set_has(sets, lock_state(histories, run.end)->exclusive, lock) &&
                       !set_has(sets, view.acquired, lock);
        for (uint32_t i = 0; i < view.count; i++)
            is_kept &= view.releases[i].lock != lock;
        if (is_kept)
            return true;
    }
    return false;
}

static bool bahs_clash(const struct histories *histories, struct run a, struct view left,
                       struct run b, struct view right)
{
    const struct sets *sets = histories->sets;
    for (uint32_t i = 0; i < left.count; i++) {
        for (uint32_t j = 0; left.releases[i].after && j < right.count; j++) {
            const struct release l = left.releases[i], m = right.releases[j];
            if (set_has(sets, l.after, m.lock) && set_has(sets, m.after, l.lock) &&
                set_has(sets, lock_state(histories, a.start)->exclusive, l.lock) &&
                set_has(sets, lock_state(histories, b.start)->exclusive, m.lock))
                return true;
        }
    }
    return false;
}

bool runs_compatible(struct histories *histories, struct run a, struct run b)
{
    if (!states_compatible(histories, a.start, b.start) ||
        !states_compatible(histories, a.end, b.end))
        return false;
    if (!histories->rivals || a.segment == NO_SEGMENT || b.segment == NO_SEGMENT)
        return true;
    const struct view left = view_of(histories, a.segment), right = view_of(histories, b.segment);
    if (!(histories->skipped_tests & TEST_ACQ) &&
        (blocks(histories, a, left, right.acquired) || blocks(histories, b, right, left.acquired)))
        return false;
    return histories->skipped_tests & TEST_BAH || !bahs_clash(histories, a, left, b, right);
}
