/* Solves small side-effecting systems whose values are upper bounds on one counter. */
#include "analyses/values/system.h"
#include "tests/support.h"

enum { INFINITE = 1000000, LIMIT = 100 };
enum { UNKNOWNS = 7 };
static const unknown_id HEAD = 0, BODY = 1, AFTER = 2, GLOBAL = 3, READER = 4, RESULT = 5,
                        UNUSED = 6;

struct counter {
    struct task task;
    struct pool *pool;
    struct system *system;
    int live_values, evaluations[UNKNOWNS], fuel;
};

static void *value_of(struct counter *counter, int number)
{
    counter->live_values++;
    return pool_copy(counter->pool, &number, 1, sizeof number);
}

static void *copy(void *context, const void *value)
{
    return value_of(context, *(const int *)value);
}

static void release(void *context, void *value)
{
    (void)value;
    ((struct counter *)context)->live_values--;
}

static bool within(void *context, const void *part, const void *whole)
{
    (void)context;
    return *(const int *)part <= *(const int *)whole;
}

static void *join(void *context, const void *a, const void *b)
{
    return copy(context, within(context, a, b) ? b : a);
}

static void *widen(void *context, const void *old, const void *next, uint32_t times)
{
    (void)old, (void)next, (void)times;
    return value_of(context, INFINITE);
}

static int bound_of(struct counter *counter, unknown_id unknown)
{
    int bound = -1;
    const int *part;
    for (uint32_t i = 0; (part = system_read(counter->system, unknown, &i));)
        bound = MAX(bound, *part);
    return bound;
}

/* One thread counts to LIMIT and then stores the count in a global, which another thread reads. */
static bool evaluate(void *context, unknown_id unknown, const void *value)
{
    struct counter *counter = context;
    const int number = *(const int *)value;
    counter->evaluations[unknown]++;
    if (unknown == HEAD) {
        system_give(counter->system, BODY, 0, value_of(counter, MIN(number, LIMIT - 1)), false);
        if (number >= LIMIT)
            system_give(counter->system, AFTER, 0, value_of(counter, number), false);
        if (number > LIMIT)
            system_give(counter->system, UNUSED, 0, value_of(counter, number), false);
    } else if (unknown == BODY) {
        system_give(counter->system, HEAD, 0, value_of(counter, number + 1), true);
    } else if (unknown == AFTER) {
        system_give(counter->system, GLOBAL, 0, value_of(counter, number), true);
    } else if (unknown == READER) {
        for (int key = 0; key < 3; key++)
            system_give(counter->system, RESULT, (uint32_t)key,
                        value_of(counter, bound_of(counter, GLOBAL) + key), false);
    }
    return counter->fuel-- > 0;
}

static bool solve(struct counter *counter, int fuel, uint32_t narrowings)
{
    *counter = (struct counter){.fuel = fuel};
    counter->pool = pool_new(&counter->task);
    const struct equations equations = {counter, copy,     release, within, join,
                                        widen,   evaluate, counter, 1,      narrowings};
    counter->system = system_new(counter->pool, &equations);
    for (uint32_t i = 0; i < UNKNOWNS; i++)
        system_add(counter->system, (struct unknown_traits){i, 2, i == GLOBAL});
    system_give(counter->system, HEAD, 0, value_of(counter, 0), false);
    system_give(counter->system, READER, 0, value_of(counter, 0), false);
    return system_run(counter->system);
}

START_TEST(narrowing_withdraws_what_widening_caused)
{
    struct counter counter;
    ck_assert(solve(&counter, 1000, 1));
    ck_assert_int_eq(bound_of(&counter, HEAD), LIMIT);
    ck_assert_int_eq(bound_of(&counter, GLOBAL), LIMIT);
    ck_assert_int_eq(bound_of(&counter, UNUSED), -1);
    ck_assert_int_eq(counter.evaluations[UNUSED], 0);
    ck_assert_int_lt(counter.evaluations[HEAD], 6);
    ck_assert_int_lt(counter.live_values, 3 * UNKNOWNS);
    task_release(&counter.task);
}
END_TEST

START_TEST(without_narrowing_the_widened_value_stays)
{
    struct counter counter;
    ck_assert(solve(&counter, 1000, 0));
    ck_assert_int_eq(bound_of(&counter, GLOBAL), INFINITE);
    task_release(&counter.task);
}
END_TEST

START_TEST(readers_follow_a_global_and_late_keys_share_a_part)
{
    struct counter counter;
    ck_assert(solve(&counter, 1000, 1));
    uint32_t cursor = 0;
    ck_assert_int_eq(*(const int *)system_read(counter.system, RESULT, &cursor), LIMIT);
    ck_assert_int_eq(*(const int *)system_read(counter.system, RESULT, &cursor), LIMIT + 2);
    ck_assert_ptr_null(system_read(counter.system, RESULT, &cursor));
    task_release(&counter.task);
}
END_TEST

START_TEST(an_evaluation_can_give_up)
{
    struct counter counter;
    ck_assert(!solve(&counter, 3, 1));
    task_release(&counter.task);
}
END_TEST

TEST_MAIN("side_effects", narrowing_withdraws_what_widening_caused,
          without_narrowing_the_widened_value_stays,
          readers_follow_a_global_and_late_keys_share_a_part, an_evaluation_can_give_up)
