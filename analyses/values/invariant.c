/* Words a lock's invariant as a C condition. */
#include "analyses/values/analysis.h"

struct wording {
    struct analysis *analysis;
    struct pool *pool;
    const struct octagon *numbers;
    const char *text;
};

static const char *var_name(const struct wording *wording, var_id var)
{
    const struct resolved *program = wording->analysis->program;
    const object_id object = wording->analysis->slice->vars.at[var].object;
    return location_name(program, program->objects.at[object].location, wording->pool);
}

static void add_clause(struct wording *wording, const char *left, const char *relation,
                       const char *right)
{
    const char *clause = pool_format(wording->pool, "%s %s %s", left, relation, right);
    wording->text =
        wording->text ? pool_format(wording->pool, "%s && %s", wording->text, clause) : clause;
}

static void word_range(struct wording *wording, var_id var)
{
    const struct universe *universe = &wording->analysis->universe;
    const struct range range = octagon_range(universe, wording->numbers, var);
    const struct span all = width_span(universe->widths.at[var]);
    const char *name = var_name(wording, var);
    struct pool *pool = wording->pool;
    if (range_is_constant(&range)) {
        add_clause(wording, name, "==", wide_text(pool, range_low(&range)));
        return;
    }
    if (range_low(&range) > all.low)
        add_clause(wording, wide_text(pool, range_low(&range)), "<=", name);
    if (range_high(&range) < all.high)
        add_clause(wording, name, "<=", wide_text(pool, range_high(&range)));
    for (uint32_t i = 0; i + 1 < range.count; i++)
        if (range.spans[i].high + 2 == range.spans[i + 1].low)
            add_clause(wording, name, "!=", wide_text(pool, range.spans[i].high + 1));
}

/* The terms of one sign, and the constant if it is positive. */
static const char *side_text(const struct wording *wording, const struct linear *form, int32_t sign,
                             wide constant)
{
    struct pool *pool = wording->pool;
    const char *text = "";
    for (uint32_t i = 0; i < form->count; i++) {
        const int32_t factor = sign * form->terms[i].factor;
        if (factor > 0)
            text = pool_format(pool, "%s%s%s%s", text, *text ? " + " : "",
                               factor > 1 ? pool_format(pool, "%d * ", factor) : "",
                               var_name(wording, form->terms[i].var));
    }
    if (!*text)
        return wide_text(pool, MAX(constant, 0));
    return constant > 0 ? pool_format(pool, "%s + %s", text, wide_text(pool, constant)) : text;
}

/* Of the two halves of an equation, the one that starts with a positive term speaks for both. */
static void word_form(struct wording *wording, const struct linear *form)
{
    for (uint32_t i = 0; i < form->count; i++)
        if (width_is_pointer(wording->analysis->universe.widths.at[form->terms[i].var]))
            return;
    const bool is_equation =
        linear_span(&wording->analysis->universe, wording->numbers, form).low >= 0;
    if (!is_equation || form->terms[0].factor > 0)
        add_clause(wording, side_text(wording, form, 1, form->constant),
                   is_equation ? "==" : "<=", side_text(wording, form, -1, -form->constant));
}

const char *invariant_text(struct analysis *analysis, const struct guardian *guardian,
                           struct pool *pool)
{
    uint32_t cursor = 0;
    const struct state *invariant = system_read(analysis->system, guardian->invariant, &cursor);
    if (!invariant)
        return NULL;
    struct state *state = state_copy(analysis, invariant);
    const struct octagon *numbers = &state->numbers;
    struct wording wording = {analysis, pool, numbers, NULL};
    for (uint32_t i = 0; i < guardian->vars.count; i++)
        if (analysis->sharing[guardian->vars.at[i]].writes &&
            !width_is_pointer(analysis->universe.widths.at[guardian->vars.at[i]]))
            word_range(&wording, guardian->vars.at[i]);
    for (uint32_t i = 0; i < numbers->bounds.count; i++) {
        const struct bound *bound = &numbers->bounds.at[i];
        const struct linear form = linear_of_bound(bound);
        const bool is_news =
            bound->limit < octagon_upper(&analysis->universe, numbers, bound->first) +
                               octagon_upper(&analysis->universe, numbers, bound->second);
        if (is_news && (analysis->sharing[bound->first / 2].writes ||
                        analysis->sharing[bound->second / 2].writes))
            word_form(&wording, &form);
    }
    for (uint32_t i = 0; i < numbers->inequalities.count; i++)
        word_form(&wording, &numbers->inequalities.at[i]);
    state_free(analysis, state);
    return wording.text;
}
