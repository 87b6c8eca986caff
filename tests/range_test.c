/* Checks every operation on ranges against the concrete values that the operands hold. */
#include "analyses/values/range.h"
#include "tests/support.h"

enum { ROUNDS = 20000, SAMPLES = 6 };

static const struct width widths[] = {{8, true},   {8, false}, {16, true}, {32, true},
                                      {32, false}, {64, true}, {64, false}};

/* A range, and some of its members. */
struct sample {
    struct range range;
    wide members[SAMPLES];
};

/* Mostly near zero or an end of the type, where mistakes are. */
static wide random_value(uint64_t *seed, struct width width)
{
    const struct span all = width_span(width);
    const wide near = random_below(seed, 12);
    switch (random_below(seed, 6)) {
    case 0:
        return all.low + near;
    case 1:
        return all.high - near;
    case 2:
        return all.low + ((wide)random_below(seed, UINT32_MAX) << 32 | random_below(seed, 1000)) %
                             (all.high - all.low);
    default:
        return width.is_signed ? near - 5 : near;
    }
}

static struct sample random_sample(uint64_t *seed, struct width width)
{
    struct sample sample = {0};
    const uint32_t distinct = 1 + random_below(seed, SAMPLES);
    for (uint32_t i = 0; i < SAMPLES; i++) {
        const wide value = i < distinct ? random_value(seed, width) : sample.members[0];
        const wide other = i && random_below(seed, 4) == 0 ? sample.members[i - 1] : value;
        const struct range piece = range_between(MIN(value, other), MAX(value, other));
        sample.members[i] = other + (value - other) / (1 + random_below(seed, 2));
        sample.range = range_join(&sample.range, &piece);
    }
    return sample;
}

static void check_shape(const struct range *range)
{
    bool is_sound = range->count <= MAX_SPANS;
    for (uint32_t i = 0; is_sound && i < range->count; i++)
        is_sound = range->spans[i].low <= range->spans[i].high &&
                   (!i || range->spans[i - 1].high + 1 < range->spans[i].low);
    if (!is_sound)
        ck_abort_msg("a range is out of order");
}

#define EXPECT(condition)                                                                          \
    do {                                                                                           \
        if (!(condition))                                                                          \
            ck_abort_msg("round %u: %s", round, #condition);                                       \
    } while (0)

static wide wrapped(wide value, struct width width)
{
    const uint64_t bits = (uint64_t)value << (64 - width.bits);
    return width.is_signed ? (wide)((int64_t)bits >> (64 - width.bits))
                           : (wide)(bits >> (64 - width.bits));
}

/* Modulo 2^128. False where C leaves the result undefined. */
static bool compute(enum operator_kind op, wide a, wide b, struct width width, wide *result)
{
    __extension__ typedef unsigned __int128 natural;
    const bool shifts = op == OP_SHIFT_LEFT || op == OP_SHIFT_RIGHT;
    if ((shifts && (b < 0 || b >= width.bits)) || ((op == OP_DIVIDE || op == OP_REMAINDER) && !b))
        return false;
    const wide results[] = {
        [OP_ADD] = a + b,
        [OP_SUBTRACT] = a - b,
        [OP_MULTIPLY] = (wide)((natural)a * (natural)b),
        [OP_DIVIDE] = b ? a / b : 0,
        [OP_REMAINDER] = b ? a % b : 0,
        [OP_SHIFT_LEFT] = shifts ? (wide)((natural)a << b) : 0,
        [OP_SHIFT_RIGHT] = shifts ? a >> b : 0,
        [OP_AND] = a & b,
        [OP_OR] = a | b,
        [OP_XOR] = a ^ b,
        [OP_EQUAL] = a == b,
        [OP_NOT_EQUAL] = a != b,
        [OP_LESS] = (a < b),
        [OP_LESS_EQUAL] = a <= b,
        [OP_GREATER] = (a > b),
        [OP_GREATER_EQUAL] = a >= b,
    };
    *result = results[op];
    return true;
}

START_TEST(operators_cover_concrete_results)
{
    uint64_t seed = 1;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        const struct width width = widths[round % LENGTH(widths)];
        const struct sample a = random_sample(&seed, width), b = random_sample(&seed, width);
        const enum operator_kind op = OP_ADD + random_below(&seed, OP_XOR - OP_ADD + 1);
        const struct range exact = range_apply(op, &a.range, &b.range, width);
        const struct range fitted = range_convert(&exact, width);
        check_shape(&exact);
        check_shape(&fitted);
        EXPECT(range_fits(&fitted, width));
        for (uint32_t i = 0; i < SAMPLES * SAMPLES; i++) {
            wide value;
            if (!compute(op, a.members[i / SAMPLES], b.members[i % SAMPLES], width, &value))
                continue;
            EXPECT(range_has(&fitted, wrapped(value, width)));
            EXPECT(value != wrapped(value, width) || !width.is_signed || range_has(&exact, value));
        }
    }
}
END_TEST

START_TEST(relations_keep_their_solutions)
{
    uint64_t seed = 2;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        const struct width width = widths[round % LENGTH(widths)];
        const struct sample a = random_sample(&seed, width), b = random_sample(&seed, width);
        const enum operator_kind op = OP_EQUAL + random_below(&seed, 6);
        const struct range kept = range_satisfying(op, &a.range, &b.range);
        check_shape(&kept);
        for (uint32_t i = 0; i < SAMPLES * SAMPLES; i++) {
            wide holds = 0;
            compute(op, a.members[i / SAMPLES], b.members[i % SAMPLES], width, &holds);
            EXPECT(!holds || range_has(&kept, a.members[i / SAMPLES]));
            EXPECT(holds || !range_is_constant(&a.range) || !range_is_constant(&b.range) ||
                   !kept.count);
        }
    }
}
END_TEST

START_TEST(lattice_and_conversions_keep_members)
{
    static const int64_t stops[] = {-3, 0, 7, 100};
    uint64_t seed = 3;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        const struct width width = widths[round % LENGTH(widths)];
        const struct width other = widths[random_below(&seed, LENGTH(widths))];
        const struct sample a = random_sample(&seed, width), b = random_sample(&seed, width);
        const struct range join = range_join(&a.range, &b.range);
        const struct range meet = range_meet(&a.range, &b.range);
        const struct range rest = range_without(&a.range, b.members[0]);
        const struct range cast = range_convert(&a.range, other);
        const struct range truth = range_convert(&a.range, (struct width){1, false});
        const struct range widened =
            range_widen(&a.range, &join, width, (struct thresholds){stops, round % 5});
        EXPECT(range_within(&a.range, &join) && range_within(&b.range, &join));
        EXPECT(range_within(&join, &widened) && range_fits(&widened, width));
        for (uint32_t i = 0; i < SAMPLES; i++) {
            const wide member = a.members[i];
            EXPECT(range_has(&a.range, member) && range_has(&join, member));
            EXPECT(range_has(&meet, member) || !range_has(&b.range, member));
            EXPECT(range_has(&rest, member) || member == b.members[0]);
            EXPECT(range_has(&cast, wrapped(member, other)) && range_has(&truth, member != 0));
            EXPECT(!range_within(&a.range, &b.range) || range_has(&b.range, member));
        }
    }
}
END_TEST

START_TEST(widening_ends_soon)
{
    uint64_t seed = 4;
    for (uint32_t round = 0; round < 200; round++) {
        struct range range = range_of(0);
        uint32_t changes = 0;
        for (uint32_t i = 0; i < 300; i++) {
            const struct range more = range_of(random_value(&seed, widths[3]));
            const struct range join = range_join(&range, &more);
            changes += !range_within(&join, &range);
            range = range_widen(&range, &join, widths[3], (struct thresholds){NULL, 0});
        }
        EXPECT(changes <= 2);
    }
}
END_TEST

START_TEST(small_sets_stay_exact)
{
    struct task task = {0};
    struct pool *pool = pool_new(&task);
    const struct range all = range_of_width(widths[3]), three = range_of(3), ten = range_of(10);
    const struct range both = range_join(&three, &ten), others = range_without(&all, 0);
    const struct range doubled = range_apply(OP_ADD, &both, &both, widths[3]);
    ck_assert_str_eq(range_text(pool, &doubled, widths[3]), "{6, 13, 20}");
    ck_assert_str_eq(range_text(pool, &others, widths[3]), "{min..-1, 1..max}");
    const struct range around = range_between(-2, 1), bytes = range_convert(&around, widths[1]);
    ck_assert_str_eq(range_text(pool, &bytes, widths[1]), "{0, 1, 254, max}");
    task_release(&task);
}
END_TEST

TEST_MAIN("range", operators_cover_concrete_results, relations_keep_their_solutions,
          lattice_and_conversions_keep_members, widening_ends_soon, small_sets_stay_exact)
