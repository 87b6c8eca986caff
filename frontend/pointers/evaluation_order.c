/* Finds the orders of an expression's steps that can differ in effect, and makes a branch of them.
 *
 * The steps are cut into *atoms*, which move as wholes: mostly single steps, but a branch stays
 * with its arms, and an update with its load. Two atoms *conflict* if C leaves their order open,
 * one has a call, and their footprints meet. */
#include "frontend/pointers/evaluation_order.h"

#include "core/ir/flow_edit.h"
#include "frontend/pointers/footprints.h"

enum { MOST_STEPS = 256, MOST_ORDERS = 24, MOST_TRIES = 4096 };

struct atom {
    step_id first, end;
    struct footprint footprint;
    bool has_call, has_conflict;
};

enum role {
    ROLE_BEFORE, /* all conflicts */
    ROLE_AMONG,  /* it conflicts, or lies between two that do */
    ROLE_AFTER,
};

/* The operands of one operator, call or list, with all that lies in them. */
struct expression {
    struct flow_edit *edit;
    struct flow *flow;
    struct pool *pool;
    struct sets *sets;
    struct footprints *footprints;
    step_id first, end;
    VEC(struct atom) atoms;
    bool *is_open; /* by two atoms: neither is sequenced before the other */
    ids conflicting;
    enum role *roles;       /* by atom */
    VEC(uint32_t *) orders; /* of the conflicting atoms */
    uint32_t tries;
    struct patch patch;
    ids loose_ends;     /* the steps of the patch that the next one follows */
    struct map renamed; /* temporaries, on the branch that is being made */
};

/* ---- Atoms and conflicts ---- */

static bool is_inside(const struct expression *e, step_id step)
{
    return step >= e->first && step < e->end;
}

/* Whether a step begins the arms of a branch. If an atom begins there, the edges into them are its
 * own, and not those of the atom before. */
static bool begins_arms(const struct flow *flow, step_id id)
{
    const struct step *fork = flow_step(flow, id - 1);
    return fork->successor_count > 1 && flow_step(flow, id)->kind == STEP_GUARD;
}

static bool continues_update(const struct flow *flow, step_id id)
{
    const struct step *step = flow_step(flow, id), *before = step - 1;
    return before->flags & STEP_INDIVISIBLE ||
           (step->kind == STEP_STORE && before->kind == STEP_LOAD &&
            step->address == before->address);
}

/* Marks the steps that cannot begin an atom. */
static bool *find_joined(const struct expression *e)
{
    bool *is_joined = NEW(e->pool, bool, e->end - e->first + 1);
    for (step_id id = e->first; id < e->end; id++) {
        const struct step *step = flow_step(e->flow, id);
        const step_id from = begins_arms(e->flow, id + 1) ? id + 1 : id;
        is_joined[id - e->first] |= continues_update(e->flow, id) ||
                                    (step->kind == STEP_GUARD && !begins_arms(e->flow, id));
        for (uint32_t i = 0; i < step->successor_count; i++) {
            const step_id next = flow_successor(e->flow, step, i);
            if (next < e->first || next > e->end)
                continue;
            for (step_id at = MIN(from, next) + 1; at < MAX(id + 1, next) + (from > id); at++)
                is_joined[at - e->first] = true;
        }
    }
    return is_joined;
}

static void find_atoms(struct expression *e)
{
    const bool *is_joined = find_joined(e);
    for (step_id id = e->first; id < e->end; id++) {
        if (id == e->first || !is_joined[id - e->first])
            PUSH(e->pool, e->atoms, (struct atom){.first = id});
        struct atom *atom = &LAST(e->atoms);
        const struct footprint footprint = footprint_of(e->footprints, flow_step(e->flow, id));
        atom->end = id + 1;
        atom->footprint = footprint_union(e->sets, atom->footprint, footprint);
        atom->has_call |= flow_step(e->flow, id)->kind == STEP_CALL;
    }
}

static bool lies_in(const struct atom *atom, const struct operand_span *span)
{
    return atom->first >= span->first && atom->first < span->end;
}

/* `spans` are those of the expression and of all that lie in it. */
static void find_open_pairs(struct expression *e, const struct operand_span *spans, uint32_t count)
{
    const uint32_t atoms = e->atoms.count;
    e->is_open = NEW(e->pool, bool, (size_t)atoms *atoms);
    step_id start = e->first;
    for (const struct operand_span *span = spans; span < spans + count; span++) {
        start = span->is_first ? span->first : start;
        for (uint32_t b = 0; b < atoms; b++)
            for (uint32_t a = 0; lies_in(&e->atoms.at[b], span) && a < b; a++)
                if (e->atoms.at[a].first >= start && e->atoms.at[a].first < span->first)
                    e->is_open[a * atoms + b] = e->is_open[b * atoms + a] = true;
    }
}

static bool is_open(const struct expression *e, uint32_t a, uint32_t b)
{
    return e->is_open[a * e->atoms.count + b];
}

static bool precedes(const struct expression *e, uint32_t a, uint32_t b)
{
    return a < b && !is_open(e, a, b);
}

static bool conflict(const struct expression *e, uint32_t a, uint32_t b)
{
    const struct atom *one = &e->atoms.at[a], *other = &e->atoms.at[b];
    return is_open(e, a, b) && (one->has_call || other->has_call) &&
           footprints_conflict(e->sets, one->footprint, other->footprint);
}

static void find_conflicts(struct expression *e)
{
    for (uint32_t a = 0; a < e->atoms.count; a++) {
        for (uint32_t b = 0; b < e->atoms.count && !e->atoms.at[a].has_conflict; b++)
            e->atoms.at[a].has_conflict = conflict(e, a, b);
        if (e->atoms.at[a].has_conflict)
            PUSH(e->pool, e->conflicting, a);
    }
}

/* ---- Orders ---- */

static bool is_ready(const struct expression *e, const bool *is_placed, uint32_t atom)
{
    for (uint32_t i = 0; i < e->conflicting.count; i++)
        if (!is_placed[e->conflicting.at[i]] && precedes(e, e->conflicting.at[i], atom))
            return false;
    return !is_placed[atom];
}

/* Of the orders that differ only by swaps without a conflict, only the least is wanted. */
static bool could_come_earlier(const struct expression *e, const uint32_t *order, uint32_t count,
                               uint32_t atom)
{
    for (; count > 0 && is_open(e, order[count - 1], atom) && !conflict(e, order[count - 1], atom);
         count--)
        if (order[count - 1] > atom)
            return true;
    return false;
}

/* False if there are too many. Recursion is as deep as the conflicting atoms are many. */
static bool find_orders(struct expression *e, uint32_t *order, bool *is_placed, uint32_t count)
{
    if (count == e->conflicting.count) {
        PUSH(e->pool, e->orders, pool_copy(e->pool, order, count, sizeof *order));
        return e->orders.count <= MOST_ORDERS;
    }
    for (uint32_t i = 0; i < e->conflicting.count; i++) {
        const uint32_t atom = order[count] = e->conflicting.at[i];
        if (!is_ready(e, is_placed, atom) || could_come_earlier(e, order, count, atom))
            continue;
        is_placed[atom] = true;
        const bool is_done = e->tries++ < MOST_TRIES && find_orders(e, order, is_placed, count + 1);
        is_placed[atom] = false;
        if (!is_done)
            return false;
    }
    return true;
}

/* Left to right and right to left, which put each pair in both orders. */
static void take_extreme_orders(struct expression *e)
{
    uint32_t *order = NEW(e->pool, uint32_t, e->conflicting.count);
    bool *is_placed = NEW(e->pool, bool, e->atoms.count);
    for (uint32_t count = 0; count < e->conflicting.count; count++) {
        uint32_t i = e->conflicting.count - 1;
        while (i > 0 && !is_ready(e, is_placed, e->conflicting.at[i]))
            i--;
        is_placed[order[count] = e->conflicting.at[i]] = true;
    }
    e->orders.count = 0;
    PUSH(e->pool, e->orders, e->conflicting.at);
    PUSH(e->pool, e->orders, order);
}

/* ---- The patch ---- */

static expr_id temp_value(struct flow *flow, temp_id temp)
{
    return PUSH(flow->pool, flow->exprs,
                (struct expr){EXPR_TEMP, flow->temps.at[temp].type, NO_EXPR, NO_EXPR, .temp = temp,
                              .measured = NO_TYPE});
}

static expr_id renamed_expr(struct expression *e, expr_id id)
{
    if (id == NO_EXPR)
        return id;
    struct expr expr = *flow_expr(e->flow, id);
    if (expr.kind == EXPR_TEMP && map_get(&e->renamed, expr.temp) != NONE)
        return temp_value(e->flow, map_get(&e->renamed, expr.temp));
    const expr_id left = renamed_expr(e, expr.left), right = renamed_expr(e, expr.right);
    if (left == expr.left && right == expr.right)
        return id;
    expr.left = left;
    expr.right = right;
    return PUSH(e->flow->pool, e->flow->exprs, expr);
}

/* A copy that sets a temporary of its own, unless several steps set the original's. */
static struct step renamed_step(struct expression *e, struct step step)
{
    struct flow *flow = e->flow;
    const uint32_t first = step.first_argument;
    step.address = renamed_expr(e, step.address);
    step.value = renamed_expr(e, step.value);
    step.first_argument = flow->arguments.count;
    for (uint32_t i = 0; i < step.argument_count; i++)
        PUSH(flow->pool, flow->arguments, renamed_expr(e, flow->arguments.at[first + i]));
    if (step.result != NO_TEMP && flow->temps.at[step.result].definition != NO_STEP) {
        const temp_id temp =
            edit_add_temp(e->edit, step.function, flow->temps.at[step.result].type);
        map_put(e->pool, &e->renamed, step.result, temp);
        step.result = temp;
    }
    return step;
}

static uint32_t append(struct expression *e, struct step step, step_id origin)
{
    const uint32_t index = patch_add(e->edit->pool, &e->patch, step, origin);
    while (e->loose_ends.count)
        PUSH(e->edit->pool, e->patch.edges, (struct pair){POP(e->loose_ends), index});
    return index;
}

static uint32_t append_plain(struct expression *e, enum step_kind kind, step_id beside,
                             temp_id result, expr_id value)
{
    const struct step *model = flow_step(e->flow, beside);
    const struct step step = {.kind = kind,
                              .function = model->function,
                              .place = model->place,
                              .result = result,
                              .address = NO_EXPR,
                              .value = value};
    const uint32_t index = append(e, step, NO_STEP);
    PUSH(e->pool, e->loose_ends, index);
    return index;
}

static uint32_t append_skip(struct expression *e)
{
    return append_plain(e, STEP_SKIP, e->first, NO_TEMP, NO_EXPR);
}

/* Gives a step of the patch the edges of an old one. The atom's copy begins at `base`. */
static void copy_edges(struct expression *e, const struct atom *atom, uint32_t base, step_id id,
                       uint32_t from)
{
    const struct step *step = flow_step(e->flow, id);
    for (uint32_t i = 0; i < step->successor_count; i++) {
        const step_id next = flow_successor(e->flow, step, i);
        if (next == atom->end)
            PUSH(e->pool, e->loose_ends, from);
        else if (is_inside(e, next))
            PUSH(e->edit->pool, e->patch.edges, (struct pair){from, base + next - atom->first});
        else
            PUSH(e->edit->pool, e->patch.exits, (struct pair){from, next});
    }
}

static void append_atom(struct expression *e, uint32_t number, bool is_renamed)
{
    const struct atom *atom = &e->atoms.at[number];
    const uint32_t fork = begins_arms(e->flow, atom->first) ? append_skip(e) : NONE;
    const uint32_t base = e->patch.steps.count;
    if (fork != NONE)
        e->loose_ends.count = 0;
    for (step_id id = atom->first; id < atom->end; id++) {
        const struct step step = *flow_step(e->flow, id);
        append(e, is_renamed ? renamed_step(e, step) : step, id);
    }
    if (fork != NONE)
        copy_edges(e, atom, base, atom->first - 1, fork);
    for (step_id id = atom->first; id < atom->end; id++)
        if (id + 1 == atom->end && begins_arms(e->flow, atom->end))
            PUSH(e->pool, e->loose_ends, base + id - atom->first);
        else
            copy_edges(e, atom, base, id, base + id - atom->first);
}

/* Whether some way through an atom avoids one of its steps, whose value is then not used outside.
 */
static bool is_avoidable(const struct expression *e, const struct atom *atom, step_id avoided)
{
    const step_id first = atom->first - begins_arms(e->flow, atom->first);
    bool is_reached[MOST_STEPS + 2] = {true};
    for (step_id id = first; id < atom->end; id++) {
        const struct step *step = flow_step(e->flow, id);
        if (id == avoided || !is_reached[id - first])
            continue;
        for (uint32_t i = 0; i < step->successor_count; i++) {
            const step_id next = flow_successor(e->flow, step, i);
            if (next > id && next <= atom->end)
                is_reached[next - first] = true;
        }
    }
    return is_reached[atom->end - first];
}

/* Hands the values of an atom's copy to the temporaries that later steps use. */
static void append_results(struct expression *e, uint32_t atom)
{
    for (step_id id = e->atoms.at[atom].first; id < e->atoms.at[atom].end; id++) {
        const temp_id result = flow_step(e->flow, id)->result;
        if (result != NO_TEMP && map_get(&e->renamed, result) != NONE &&
            !is_avoidable(e, &e->atoms.at[atom], id))
            append_plain(e, STEP_ASSIGN, id, result,
                         temp_value(e->flow, map_get(&e->renamed, result)));
    }
}

static const struct step *lone_load(const struct expression *e, uint32_t atom)
{
    const struct step *step = flow_step(e->flow, e->atoms.at[atom].first);
    return e->atoms.at[atom].end == e->atoms.at[atom].first + 1 && step->kind == STEP_LOAD &&
                   !(step->flags & STEP_INDIVISIBLE)
               ? step
               : NULL;
}

/* Whether an atom loads a variable whose value is the same in every order. */
static bool is_fixed(const struct expression *e, uint32_t atom)
{
    const struct step *load = lone_load(e, atom);
    if (!load || e->atoms.at[atom].footprint.touches ||
        flow_expr(e->flow, load->address)->kind != EXPR_VARIABLE)
        return false;
    for (step_id id = e->first; id < e->end; id++) {
        const struct step *step = flow_step(e->flow, id);
        if ((step->kind == STEP_STORE || step->kind == STEP_DECLARE) &&
            flow_leftmost_variable(e->flow, step->address) ==
                flow_expr(e->flow, load->address)->variable)
            return false;
    }
    return true;
}

static enum role *find_roles(const struct expression *e)
{
    enum role *roles = NEW(e->pool, enum role, e->atoms.count);
    for (uint32_t atom = 0; atom < e->atoms.count; atom++) {
        bool leads = e->atoms.at[atom].has_conflict, follows = leads;
        for (uint32_t i = 0; i < e->conflicting.count; i++) {
            leads |= precedes(e, atom, e->conflicting.at[i]);
            follows |= precedes(e, e->conflicting.at[i], atom);
        }
        roles[atom] = !leads                          ? ROLE_AFTER
                      : follows && !is_fixed(e, atom) ? ROLE_AMONG
                                                      : ROLE_BEFORE;
    }
    return roles;
}

/* The one atom among the conflicts that is no mere load, or NONE. */
static uint32_t only_call(const struct expression *e)
{
    uint32_t call = NONE;
    for (uint32_t atom = 0; atom < e->atoms.count; atom++)
        if (e->roles[atom] == ROLE_AMONG && !lone_load(e, atom)) {
            if (call != NONE)
                return NONE;
            call = atom;
        }
    return call;
}

static void append_load(struct expression *e, uint32_t atom)
{
    map_drop(e->pool, &e->renamed);
    append_atom(e, atom, true);
    append_results(e, atom);
}

/* Each load comes before the call, and may come again after it. That keeps the call one step, and
 * takes a branch for each load where the orders would double. */
static void append_reloads(struct expression *e, uint32_t call)
{
    for (uint32_t atom = 0; atom < e->atoms.count; atom++)
        if (e->roles[atom] == ROLE_AMONG && atom != call)
            append_load(e, atom);
    append_atom(e, call, false);
    for (uint32_t atom = 0; atom < e->atoms.count; atom++)
        if (e->roles[atom] == ROLE_AMONG && atom != call) {
            const uint32_t fork = append_skip(e);
            append_load(e, atom);
            PUSH(e->pool, e->loose_ends, fork);
        }
}

static void append_order(struct expression *e, const uint32_t *order)
{
    bool *is_placed = NEW(e->pool, bool, e->atoms.count);
    map_drop(e->pool, &e->renamed);
    for (uint32_t i = 0; i < e->conflicting.count; i++)
        for (uint32_t atom = 0; atom <= order[i]; atom++)
            if (e->roles[atom] == ROLE_AMONG && !is_placed[atom] &&
                (atom == order[i] || precedes(e, atom, order[i]))) {
                append_atom(e, atom, true);
                is_placed[atom] = true;
            }
    for (uint32_t atom = 0; atom < e->atoms.count; atom++)
        if (is_placed[atom])
            append_results(e, atom);
}

/* False if only some of the orders are there. */
static bool append_orders(struct expression *e)
{
    const bool has_all = find_orders(e, NEW(e->pool, uint32_t, e->conflicting.count),
                                     NEW(e->pool, bool, e->atoms.count), 0);
    if (!has_all)
        take_extreme_orders(e);
    const uint32_t fork = append_skip(e);
    ids ends = {0};
    for (uint32_t i = 0; i < e->orders.count; i++) {
        e->loose_ends.count = 0;
        PUSH(e->pool, e->loose_ends, fork);
        append_order(e, e->orders.at[i]);
        for (uint32_t j = 0; j < e->loose_ends.count; j++)
            PUSH(e->pool, ends, e->loose_ends.at[j]);
    }
    e->loose_ends = ends;
    return has_all;
}

static void append_role(struct expression *e, enum role role)
{
    for (uint32_t atom = 0; atom < e->atoms.count; atom++)
        if (e->roles[atom] == role)
            append_atom(e, atom, false);
}

/* False if some orders are left out. */
static bool make_patch(struct expression *e)
{
    e->patch = (struct patch){.first = e->first, .end = e->end};
    e->roles = find_roles(e);
    const uint32_t call = only_call(e);
    bool has_all = true;
    append_skip(e);
    append_role(e, ROLE_BEFORE);
    if (call != NONE)
        append_reloads(e, call);
    else
        has_all = append_orders(e);
    append_role(e, ROLE_AFTER);
    const uint32_t join = append_skip(e);
    const struct step *last = flow_step(e->flow, e->end - 1);
    const bool forks = begins_arms(e->flow, e->end);
    for (uint32_t i = 0; i < (forks ? last->successor_count : 1); i++)
        PUSH(e->edit->pool, e->patch.exits,
             (struct pair){join, forks ? flow_successor(e->flow, last, i) : e->end});
    PUSH(e->edit->pool, e->edit->patches, e->patch);
    return has_all;
}

/* ---- Expressions ---- */

/* Whether control comes in at one step, and passes through the atoms one by one. */
static bool is_movable(const struct expression *e)
{
    for (const struct atom *atom = e->atoms.at; atom < e->atoms.at + e->atoms.count; atom++) {
        bool goes_on = false;
        for (step_id id = atom->first; id < atom->end; id++) {
            const struct step *step = flow_step(e->flow, id);
            for (uint32_t i = 0; i < step->successor_count; i++)
                goes_on |= flow_successor(e->flow, step, i) == atom->end;
        }
        if (!goes_on)
            return false;
    }
    return !begins_arms(e->flow, e->first);
}

/* For steps that are not taken apart: whether a call's footprint meets that of any other. */
static bool may_conflict(const struct expression *e, step_id first, step_id end)
{
    struct footprint all = {0}, calls = {0};
    for (step_id id = first; id < end; id++) {
        const bool is_call = flow_step(e->flow, id)->kind == STEP_CALL;
        const struct footprint own = footprint_of(e->footprints, flow_step(e->flow, id));
        if (footprints_conflict(e->sets, own, is_call ? all : calls))
            return true;
        all = footprint_union(e->sets, all, own);
        calls = is_call ? footprint_union(e->sets, calls, own) : calls;
    }
    return false;
}

/* Whether another atom could matter between two steps of this one. */
static bool hides_orders(const struct expression *e, uint32_t number)
{
    const struct atom *atom = &e->atoms.at[number];
    struct footprint others = {0};
    uint32_t count = 0;
    for (uint32_t other = 0; other < e->atoms.count; other++)
        if (conflict(e, number, other))
            others = footprint_union(e->sets, others, e->atoms.at[other].footprint);
    for (step_id id = atom->first; others.touches && id < atom->end; id++)
        count += !continues_update(e->flow, id) &&
                 footprints_conflict(e->sets, others,
                                     footprint_of(e->footprints, flow_step(e->flow, id)));
    return count > 1;
}

static void approximate(const struct expression *e)
{
    const struct step *step = flow_step(e->flow, e->first);
    PUSH(e->flow->pool, e->flow->approximations,
         (struct approximation){APPROXIMATE_CONSTRUCT,
                                "the order of these operands may matter, and only some of the "
                                "orders that C allows are explored",
                                step->place, step->function});
}

/* `spans` are the expression's own, after those of all that lie in it. True if that settles those.
 */
static bool reorder(struct expression *e, const struct operand_span *spans, uint32_t count)
{
    find_atoms(e);
    find_open_pairs(e, spans, count);
    find_conflicts(e);
    if (!e->conflicting.count)
        return e->atoms.count == e->end - e->first;
    bool has_all = is_movable(e) && make_patch(e);
    for (const struct atom *atom = e->atoms.at; atom < e->atoms.at + e->atoms.count; atom++)
        for (uint32_t i = 0; i < count; i++)
            if (spans[i].first > atom->first && spans[i].end <= atom->end && !spans[i].is_first)
                has_all &= !may_conflict(e, atom->first, atom->end);
    for (uint32_t i = 0; i < e->conflicting.count; i++)
        has_all &= !hides_orders(e, e->conflicting.at[i]);
    if (!has_all)
        approximate(e);
    return true;
}

void add_evaluation_orders(struct flow *flow, struct library *library)
{
    if (!flow->operands.count)
        return;
    struct task *task = pool_task(flow->pool);
    struct flow_edit edit = {.flow = flow, .pool = pool_new(task)};
    struct sets *sets = sets_new(edit.pool);
    struct footprints *footprints = footprints_find(edit.pool, sets, flow, library);
    const struct operand_span *spans = flow->operands.at;
    struct operand_span too_long = {0};
    for (uint32_t end = flow->operands.count, first; end > 0; end = first) {
        for (first = end - 1; !spans[first].is_first;)
            first--;
        struct expression e = {&edit,
                               flow,
                               pool_new(task),
                               sets,
                               footprints,
                               .first = spans[first].first,
                               .end = spans[end - 1].end};
        uint32_t inner = first;
        if (e.end - e.first <= MOST_STEPS) {
            while (inner > 0 && is_inside(&e, spans[inner - 1].first))
                inner--;
            first = reorder(&e, spans + inner, end - inner) ? inner : first;
        } else if (e.first < too_long.first || e.end > too_long.end) {
            too_long = (struct operand_span){e.first, e.end, true};
            if (may_conflict(&e, e.first, e.end))
                approximate(&e);
        }
        pool_free(e.pool);
        task_tick(task);
    }
    DROP(flow->pool, flow->operands);
    edit_apply(&edit);
    pool_free(edit.pool);
}
