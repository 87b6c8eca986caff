/* Finds races by testing, for each object, the pairs of manners in which it is accessed.
 *
 * A race is a pair of empty runs: the threads may run in parallel, their lock sets are disjoint and
 * their histories do not clash. Objects that are accessed in the same manners share one answer. */
#include "acqhist/races.h"

enum { MOST_UNCACHED_TESTS = 8 }; /* pairs of situations that cost less than a look at the cache */

struct meeting {
    situation_id first, second;
};

struct verdict {
    uint32_t first, second; /* manners; NONE if there is no race */
    struct meeting meeting;
};

struct races {
    struct pool *pool;
    const struct order *order;
    struct sets *sets;
    const touches *all;
    const struct referee *referee;
    struct interner manners;
    VEC(set_id) objects;   /* by manner */
    ids guards;            /* by manner: the locks held in write mode in all of its situations */
    struct rows touches;   /* by manner */
    struct rows of_object; /* manners; those that are not doubtful come first */
    set_id written;        /* and not only accessed atomically */
    struct map met;
    VEC(struct meeting) meetings;
    struct interner cases;
    VEC(struct verdict) verdicts; /* by case */
};

static const struct manner *manner_at(const struct races *races, uint32_t manner)
{
    return interned_bytes(&races->manners, manner);
}

static bool is_alone(const struct order *order, situation_id situation)
{
    const struct phase *phase = &order->phases.at[order->situations.at[situation].phase];
    return phase->thread == 0 && !phase->others;
}

set_id situations_in_company(const struct order *order, set_id situations)
{
    struct sets *sets = order->paths->program->sets;
    set_id alone = EMPTY;
    FOR_SET (situation, sets, situations)
        if (is_alone(order, situation))
            alone = set_add(sets, alone, situation);
    return set_minus(sets, situations, alone);
}

static set_id common_guards(const struct races *races, set_id situations)
{
    set_id common = NO_SET;
    FOR_SET (situation, races->sets, situations) {
        const set_id held = lock_state(&races->order->paths->histories,
                                       races->order->situations.at[situation].state)
                                ->exclusive;
        common = common == NO_SET ? held : set_intersect(races->sets, common, held);
        if (!common)
            break;
    }
    return common;
}

static void index_objects(struct races *races)
{
    pairs members = {0};
    for (uint32_t doubtful = 0; doubtful <= TOUCH_DOUBTFUL; doubtful += TOUCH_DOUBTFUL) {
        for (uint32_t manner = 0; manner < races->objects.count; manner++) {
            if ((manner_at(races, manner)->kind & TOUCH_DOUBTFUL) != doubtful)
                continue;
            task_tick(pool_task(races->pool));
            FOR_SET (object, races->sets,
                     set_intersect(races->sets, races->objects.at[manner], races->written))
                PUSH(races->pool, members, (struct pair){object, manner});
        }
    }
    races->of_object =
        rows_from(races->pool, races->order->paths->program->objects.count, &members, false);
    DROP(races->pool, members);
}

struct races *races_new(struct pool *pool, const struct order *order, const touches *all,
                        const struct referee *referee)
{
    struct races *races = NEW(pool, struct races, 1);
    struct sets *sets = order->paths->program->sets;
    pairs members = {0};
    *races =
        (struct races){.pool = pool, .order = order, .sets = sets, .all = all, .referee = referee};
    for (uint32_t i = 0; i < all->count; i++) {
        const struct touch *touch = &all->at[i];
        const uint32_t manner = intern(pool, &races->manners, &touch->manner, sizeof touch->manner);
        if (manner == races->objects.count) {
            PUSH(pool, races->objects, EMPTY);
            PUSH(pool, races->guards, common_guards(races, touch->manner.situations));
        }
        races->objects.at[manner] = set_union(sets, races->objects.at[manner], touch->objects);
        PUSH(pool, members, (struct pair){manner, i});
    }
    set_id plain = EMPTY;
    for (uint32_t manner = 0; manner < races->objects.count; manner++) {
        if (manner_at(races, manner)->kind & TOUCH_WRITES)
            races->written = set_union(sets, races->written, races->objects.at[manner]);
        if (!(manner_at(races, manner)->kind & TOUCH_ATOMIC))
            plain = set_union(sets, plain, races->objects.at[manner]);
    }
    races->written = set_intersect(sets, races->written, plain);
    races->touches = rows_from(pool, races->objects.count, &members, false);
    DROP(pool, members);
    index_objects(races);
    return races;
}

static struct meeting search_meeting(struct races *races, const struct manner *a,
                                     const struct manner *b)
{
    const struct referee *referee = races->referee;
    FOR_SET (first, races->sets, a->situations) {
        task_tick(pool_task(races->pool));
        FOR_SET (second, races->sets, b->situations)
            if (situations_compatible(races->order, first, second) &&
                !(referee && referee->orders(referee, a->tag, first, b->tag, second)))
                return (struct meeting){first, second};
    }
    return (struct meeting){NO_SITUATION, NO_SITUATION};
}

/* Situations in which two threads can make these accesses at once, if there are any. */
static struct meeting find_meeting(struct races *races, uint32_t first, uint32_t second)
{
    const struct manner *a = manner_at(races, first), *b = manner_at(races, second);
    if (!((a->kind | b->kind) & TOUCH_WRITES) || a->kind & b->kind & TOUCH_ATOMIC ||
        set_meets(races->sets, races->guards.at[first], races->guards.at[second]) ||
        (races->referee && races->referee->separates(races->referee, a->tag, b->tag)))
        return (struct meeting){NO_SITUATION, NO_SITUATION};
    if ((uint64_t)set_count(races->sets, a->situations) * set_count(races->sets, b->situations) <=
        MOST_UNCACHED_TESTS)
        return search_meeting(races, a, b);
    uint32_t known = map_get(&races->met, pair_key(first, second));
    if (known == NONE) {
        known = PUSH(races->pool, races->meetings, search_meeting(races, a, b));
        map_put(races->pool, &races->met, pair_key(first, second), known);
    }
    return races->meetings.at[known];
}

static bool has_one_guard(const struct races *races, object_id object)
{
    set_id common = NO_SET;
    FOR_ROW (manner, &races->of_object, object) {
        const set_id guards = races->guards.at[manner];
        common = common == NO_SET ? guards : set_intersect(races->sets, common, guards);
        if (!common)
            return false;
    }
    return true;
}

/* Pairs are tried in the order of their later member, so a pair without doubt is found first. */
static struct verdict judge(struct races *races, object_id object)
{
    const uint32_t *manners = row_at(&races->of_object, object);
    const uint32_t count = has_one_guard(races, object) ? 0 : row_size(&races->of_object, object);
    ids writers = {0};
    struct verdict verdict = {NONE, NONE, {NO_SITUATION, NO_SITUATION}};
    for (uint32_t i = 0; i < count && verdict.first == NONE; i++) {
        const bool writes = manner_at(races, manners[i])->kind & TOUCH_WRITES;
        if (writes)
            PUSH(races->pool, writers, manners[i]);
        const uint32_t *earlier = writes ? manners : writers.at;
        for (uint32_t j = 0; j < (writes ? i + 1 : writers.count) && verdict.first == NONE; j++) {
            const struct meeting meeting = find_meeting(races, earlier[j], manners[i]);
            if (meeting.first != NO_SITUATION)
                verdict = (struct verdict){earlier[j], manners[i], meeting};
        }
    }
    DROP(races->pool, writers);
    return verdict;
}

static struct verdict verdict_on(struct races *races, object_id object)
{
    const uint32_t number = intern(races->pool, &races->cases, row_at(&races->of_object, object),
                                   row_size(&races->of_object, object) * sizeof(uint32_t));
    if (number == races->verdicts.count)
        PUSH(races->pool, races->verdicts, judge(races, object));
    return races->verdicts.at[number];
}

set_id races_objects(struct races *races)
{
    ids found = {0};
    FOR_SET (object, races->sets, races->written)
        if (verdict_on(races, object).first != NONE)
            PUSH(races->pool, found, object);
    const set_id objects = set_from(races->sets, found.at, found.count);
    DROP(races->pool, found);
    return objects;
}

static op_id first_to_touch(const struct races *races, uint32_t manner, object_id object)
{
    FOR_ROW (touch, &races->touches, manner)
        if (set_has(races->sets, races->all->at[touch].objects, object))
            return races->all->at[touch].op;
    return NO_OP;
}

static struct racer racer_of(const struct races *races, struct verdict verdict, object_id object)
{
    const uint32_t kinds =
        manner_at(races, verdict.first)->kind | manner_at(races, verdict.second)->kind;
    return (struct racer){first_to_touch(races, verdict.first, object),
                          first_to_touch(races, verdict.second, object), verdict.meeting.first,
                          verdict.meeting.second, kinds & TOUCH_DOUBTFUL};
}

struct racer races_example(struct races *races, object_id object)
{
    struct verdict verdict = verdict_on(races, object);
    if (!(manner_at(races, verdict.first)->kind & TOUCH_WRITES))
        verdict = (struct verdict){
            verdict.second, verdict.first, {verdict.meeting.second, verdict.meeting.first}};
    return racer_of(races, verdict, object);
}

void races_list(struct races *races, object_id object, racers *list)
{
    FOR_ROW (manner, &races->of_object, object) {
        FOR_ROW (rival, &races->of_object, object) {
            const struct meeting meeting = find_meeting(races, manner, rival);
            if (meeting.first == NO_SITUATION)
                continue;
            struct racer racer = racer_of(races, (struct verdict){manner, rival, meeting}, object);
            FOR_ROW (touch, &races->touches, manner) {
                racer.op = races->all->at[touch].op;
                if (set_has(races->sets, races->all->at[touch].objects, object))
                    PUSH(races->pool, *list, racer);
            }
            break;
        }
    }
}

bool races_alike(const struct races *races, object_id object, object_id other)
{
    FOR_ROW (manner, &races->of_object, object) {
        set_id last = EMPTY;
        FOR_ROW (touch, &races->touches, manner) {
            const set_id objects = races->all->at[touch].objects;
            if (objects != last && set_has(races->sets, objects, object) &&
                !set_has(races->sets, objects, other))
                return false;
            last = objects;
        }
    }
    return true;
}
