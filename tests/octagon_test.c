/* Applies random operations to octagons and to the sets of points that they stand for, and checks
 * that no point is ever lost. */
#include "analyses/values/octagon.h"
#include "tests/support.h"

/* Each variable is a signed integer of three bits, so that all points can be listed. */
enum { VARS = 4, BITS = 3, LEAST = -4, POINTS = 1 << (VARS * BITS), ROUNDS = 150, STEPS = 24 };

struct shape {
    struct octagon octagon;
    bool has[POINTS];
};

struct trial {
    struct task task;
    struct universe universe;
    uint64_t seed;
};

static void start_trial(struct trial *trial, struct width width)
{
    *trial = (struct trial){.seed = 1, .universe = {.max_bounds = 100, .max_inequalities = 8}};
    trial->universe.pool = pool_new(&trial->task);
    for (uint32_t i = 0; i < VARS; i++)
        PUSH(trial->universe.pool, trial->universe.widths, width);
}

static int coordinate(uint32_t point, uint32_t var)
{
    return (int)(point >> (BITS * var) & 7) + LEAST;
}

static uint32_t moved(uint32_t point, uint32_t var, int value)
{
    return (point & ~(7U << (BITS * var))) | (uint32_t)(value - LEAST) << (BITS * var);
}

static int value_at(const struct linear *form, uint32_t point)
{
    int sum = (int)form->constant;
    for (uint32_t i = 0; i < form->count; i++)
        sum += form->terms[i].factor * coordinate(point, form->terms[i].var);
    return sum;
}

static struct linear random_form(struct trial *trial)
{
    static const int factors[] = {1, -1, 1, -1, 1, -1, 2, -3};
    struct linear form = {.constant = (int)random_below(&trial->seed, 5) - 2};
    for (uint32_t i = 1 + random_below(&trial->seed, 3); i > 0; i--) {
        const struct linear term = linear_of(random_below(&trial->seed, VARS));
        linear_add(&form, &term, factors[random_below(&trial->seed, LENGTH(factors))]);
    }
    return form;
}

static bool contains(const struct octagon *octagon, const struct range *ranges, uint32_t point)
{
    bool is_inside = !octagon->is_empty;
    for (uint32_t var = 0; var < VARS; var++)
        is_inside &= range_has(&ranges[var], coordinate(point, var));
    for (uint32_t i = 0; i < octagon->bounds.count; i++) {
        const struct linear form = linear_of_bound(&octagon->bounds.at[i]);
        is_inside &= value_at(&form, point) <= 0;
    }
    for (uint32_t i = 0; i < octagon->inequalities.count; i++)
        is_inside &= value_at(&octagon->inequalities.at[i], point) <= 0;
    return is_inside;
}

/* Checks the shape against one random question too, and then makes its points all of the octagon's.
 */
static void check_shape(struct trial *trial, struct shape *shape, const char *operation)
{
    const struct linear form = random_form(trial);
    const struct span span = linear_span(&trial->universe, &shape->octagon, &form);
    struct range ranges[VARS];
    for (uint32_t var = 0; var < VARS; var++)
        ranges[var] = octagon_range(&trial->universe, &shape->octagon, var);
    for (uint32_t point = 0; point < POINTS; point++) {
        const bool is_inside = contains(&shape->octagon, ranges, point);
        if (shape->has[point] && !is_inside)
            ck_abort_msg("%s lost point %o", operation, point);
        if (is_inside && (value_at(&form, point) < span.low || value_at(&form, point) > span.high))
            ck_abort_msg("after %s, a form's span misses point %o", operation, point);
        shape->has[point] = is_inside;
    }
}

static void try_assume(struct trial *trial, struct shape *shape, const struct shape *other)
{
    (void)other;
    const struct linear form = random_form(trial);
    const uint32_t relation = random_below(&trial->seed, 6);
    linear_assume(&trial->universe, &shape->octagon, &form, OP_EQUAL + relation);
    for (uint32_t point = 0; point < POINTS; point++) {
        const int value = value_at(&form, point);
        const bool holds[] = {value == 0, value != 0,  (value < 0),
                              value <= 0, (value > 0), value >= 0};
        shape->has[point] &= holds[relation];
    }
}

static void try_assign(struct trial *trial, struct shape *shape, const struct shape *other)
{
    (void)other;
    const struct linear form = random_form(trial);
    const var_id var = random_below(&trial->seed, VARS);
    const struct span span = linear_span(&trial->universe, &shape->octagon, &form);
    const struct range range = range_between(span.low, span.high);
    struct shape next = {.octagon = shape->octagon};
    linear_assign(&trial->universe, &next.octagon, var, &form, &range);
    for (uint32_t point = 0; point < POINTS; point++)
        if (shape->has[point] && value_at(&form, point) >= LEAST && value_at(&form, point) < -LEAST)
            next.has[moved(point, var, value_at(&form, point))] = true;
    *shape = next;
}

static bool is_kept(const void *context, var_id var)
{
    return *(const uint32_t *)context >> var & 1;
}

static void try_project(struct trial *trial, struct shape *shape, const struct shape *other)
{
    (void)other;
    const uint32_t some = random_below(&trial->seed, 16);
    const uint32_t kept = some | random_below(&trial->seed, 16);
    octagon_keep(&trial->universe, &shape->octagon, (struct selection){is_kept, &kept});
    for (uint32_t var = 0; var < VARS; var++)
        for (uint32_t point = 0; point < POINTS && !is_kept(&kept, var); point++)
            for (int value = LEAST; value < -LEAST && shape->has[point]; value++)
                shape->has[moved(point, var, value)] = true;
}

static void try_exclude(struct trial *trial, struct shape *shape, const struct shape *other)
{
    (void)other;
    const var_id var = random_below(&trial->seed, VARS);
    const int value = (int)random_below(&trial->seed, 8) + LEAST;
    const struct range all = range_between(LEAST, -LEAST), rest = range_without(&all, value);
    octagon_restrict(&trial->universe, &shape->octagon, var, &rest);
    for (uint32_t point = 0; point < POINTS; point++)
        shape->has[point] &= coordinate(point, var) != value;
}

static void try_meet(struct trial *trial, struct shape *shape, const struct shape *other)
{
    octagon_meet(&trial->universe, &shape->octagon, &other->octagon);
    for (uint32_t point = 0; point < POINTS; point++)
        shape->has[point] &= other->has[point];
}

static void try_join(struct trial *trial, struct shape *shape, const struct shape *other)
{
    const bool is_within = octagon_within(&trial->universe, &shape->octagon, &other->octagon);
    struct octagon sum = {0};
    octagon_join(&trial->universe, &sum, &shape->octagon, &other->octagon);
    shape->octagon = sum;
    for (uint32_t point = 0; point < POINTS; point++) {
        if (is_within && shape->has[point] && !other->has[point])
            ck_abort_msg("an octagon is said to be within one that lacks point %o", point);
        shape->has[point] |= other->has[point];
    }
}

static void try_widen(struct trial *trial, struct shape *shape, const struct shape *other)
{
    static const int64_t stops[] = {-2, 1};
    const struct octagon old = shape->octagon;
    struct octagon widened = {0};
    try_join(trial, shape, other);
    octagon_widen(&trial->universe, &widened, &old, &shape->octagon,
                  (struct thresholds){stops, random_below(&trial->seed, 3)});
    shape->octagon = widened;
}

static const struct {
    const char *name;
    void (*apply)(struct trial *trial, struct shape *shape, const struct shape *other);
} operations[] = {
    {"assume", try_assume}, {"assume", try_assume},   {"assign", try_assign},
    {"assign", try_assign}, {"project", try_project}, {"exclude", try_exclude},
    {"meet", try_meet},     {"join", try_join},       {"widen", try_widen},
};

START_TEST(no_operation_loses_a_point)
{
    struct trial trial;
    start_trial(&trial, (struct width){BITS, true});
    for (uint32_t round = 0; round < ROUNDS; round++) {
        struct shape shapes[2] = {0};
        for (uint32_t step = 0; step < 2 * STEPS; step++) {
            struct shape *shape = &shapes[step % 2];
            if (step < 2 || shape->octagon.is_empty) {
                octagon_clear(&shape->octagon);
                check_shape(&trial, shape, "clear");
                continue;
            }
            const uint32_t choice = random_below(&trial.seed, LENGTH(operations));
            operations[choice].apply(&trial, shape, &shapes[1 - step % 2]);
            check_shape(&trial, shape, operations[choice].name);
        }
    }
    task_release(&trial.task);
}
END_TEST

static void set_all(struct trial *trial, struct octagon *octagon, const int values[VARS])
{
    for (uint32_t var = 0; var < VARS; var++) {
        const struct range range = range_of(values[var]);
        octagon_set(&trial->universe, octagon, var, &range);
    }
}

static bool is_always_zero(struct trial *trial, const struct octagon *octagon, struct linear form)
{
    const struct span span = linear_span(&trial->universe, octagon, &form);
    return !span.low && !span.high;
}

START_TEST(a_join_finds_relations_and_widening_keeps_them)
{
    struct trial trial;
    struct octagon a = {0}, b = {0}, sum = {0}, widened = {0};
    start_trial(&trial, (struct width){32, true});
    set_all(&trial, &a, (int[]){0, 3, 10, 0});
    set_all(&trial, &b, (int[]){1, 4, 9, 0});
    octagon_join(&trial.universe, &sum, &a, &b);
    octagon_widen(&trial.universe, &widened, &a, &sum, (struct thresholds){NULL, 0});
    ck_assert(is_always_zero(&trial, &widened, (struct linear){3, 2, {{0, 1}, {1, -1}}}));
    ck_assert(is_always_zero(&trial, &widened, (struct linear){-10, 2, {{0, 1}, {2, 1}}}));
    ck_assert(!octagon_within(&trial.universe, &widened, &sum));
    task_release(&trial.task);
}
END_TEST

/* With a + b == 10, c = a - d and then a = b + d leave a + c == 10. */
START_TEST(a_transfer_keeps_a_sum)
{
    struct trial trial;
    struct octagon octagon = {0};
    start_trial(&trial, (struct width){32, true});
    const struct range any = range_of_width(trial.universe.widths.at[0]);
    linear_assume(&trial.universe, &octagon, &(struct linear){-10, 2, {{0, 1}, {1, 1}}}, OP_EQUAL);
    linear_assign(&trial.universe, &octagon, 2, &(struct linear){0, 2, {{0, 1}, {3, -1}}}, &any);
    linear_assign(&trial.universe, &octagon, 0, &(struct linear){0, 2, {{1, 1}, {3, 1}}}, &any);
    octagon_forget(&trial.universe, &octagon, 1);
    octagon_forget(&trial.universe, &octagon, 3);
    ck_assert(is_always_zero(&trial, &octagon, (struct linear){-10, 2, {{0, 1}, {2, 1}}}));
    task_release(&trial.task);
}
END_TEST

TEST_MAIN("octagon", no_operation_loses_a_point, a_join_finds_relations_and_widening_keeps_them,
          a_transfer_keeps_a_sum)
