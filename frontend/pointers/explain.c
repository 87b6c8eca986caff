/* Searches the recorded derivations backwards, from an access to where its address arises.
 *
 * A state is a cell with one of its locations, so the search stays with one field of a block, and
 * undoes each move on the way. Lengths count steps of the program, not derivations. */
#include "frontend/pointers/explain.h"

/* One way in which the pointer of a question may touch its target. */
struct ending {
    uint32_t question;
    enum contact contact;
    struct value value;        /* that the pointer is computed from */
    location_id held, arrival; /* in that value, and what the access makes of it */
    expr_id pointer;
    location_id target;
};

enum { DETOUR = 1000 }; /* a length that puts a chain behind all others */

struct visit {
    cell_id cell; /* NO_CELL where a step names the location */
    location_id location;
    uint32_t cause;   /* by which it goes on to the next */
    uint32_t next;    /* a visit nearer to the access, or NONE */
    uint32_t ending;  /* that it leads to */
    uint32_t counted; /* the earliest cause from here on, or 0 */
};

struct explainer {
    struct pointers *pointers;
    struct pool *pool;
    struct rows arrivals; /* by cell: its derivations */
    struct rows families; /* by outermost base: its locations, and those of all that lies over it */
    struct map family_sets;
    struct map moves; /* by cell: the move that fills it */
    VEC(struct ending) endings;
    VEC(struct visit) visits;
    VEC(ids) by_length; /* visits */
    struct map done;    /* by cell and location */
};

static base_id outermost(const struct pointers *pointers, location_id location)
{
    const struct resolved *program = pointers->program;
    return (base_id)(base_outermost(program, location_base(program, location)) - program->bases.at);
}

static struct explainer explainer_new(struct pointers *pointers, struct pool *pool)
{
    struct explainer explainer = {.pointers = pointers, .pool = pool};
    pairs list = {0};
    for (uint32_t i = 0; i < pointers->derivations.count; i++)
        if (derivation_kind(&pointers->derivations.at[i]) != BY_ADDRESS)
            PUSH(pool, list, (struct pair){pointers->derivations.at[i].to, i});
    explainer.arrivals = rows_from(pool, pointers->system.cells.count, &list, false);
    list.count = 0;
    for (location_id id = 0; id < pointers->program->locations.count; id++)
        PUSH(pool, list, (struct pair){outermost(pointers, id), id});
    explainer.families = rows_from(pool, pointers->program->bases.count, &list, false);
    DROP(pool, list);
    for (uint32_t i = 0; i < pointers->system.watchers.count; i++) {
        const struct watch watch = pointers->system.watchers.at[i].watch;
        if (watch.kind == WATCH_MOVE)
            map_put(pool, &explainer.moves, watch.other, watch.operand);
    }
    return explainer;
}

/* No move leads out of a family. */
static set_id family_of(struct explainer *explainer, location_id location)
{
    const base_id base = outermost(explainer->pointers, location);
    const struct rows *families = &explainer->families;
    uint32_t *set = map_at(explainer->pool, &explainer->family_sets, base);
    if (*set == NONE && base < families->count)
        *set = set_from(explainer->pointers->sets, families->at + families->start[base],
                        row_size(families, base));
    return *set == NONE ? EMPTY : *set;
}

/* ---- Where a chain can end ---- */

static uint32_t depth_of(const struct memory *memory, location_id location)
{
    uint32_t depth = 0;
    while ((location = location_at(memory, location)->parent) != NO_LOCATION)
        depth++;
    return depth;
}

/* For two locations of one base, by the outermost point at which their paths part. */
static enum contact contact_in_block(const struct memory *memory, location_id a, location_id b)
{
    enum contact contact = CONTACT_DIRECT;
    while (depth_of(memory, a) > depth_of(memory, b))
        a = location_at(memory, a)->parent;
    while (depth_of(memory, b) > depth_of(memory, a))
        b = location_at(memory, b)->parent;
    for (; a != b; a = location_at(memory, a)->parent, b = location_at(memory, b)->parent) {
        const struct location *left = location_at(memory, a), *right = location_at(memory, b);
        if (left->kind != AT_ANY && right->kind != AT_ANY && left->index != right->index)
            contact = location_type(memory, left->parent)->kind == TYPE_UNION ? CONTACT_UNION
                                                                              : CONTACT_EXTENT;
    }
    return contact;
}

static enum contact contact_of(const struct pointers *pointers, location_id at, location_id target)
{
    const struct memory *memory = &pointers->memory;
    if (location_at(memory, at)->base == location_at(memory, target)->base)
        return contact_in_block(memory, location_proper(memory, at), target);
    if (outermost(pointers, at) == outermost(pointers, target))
        return CONTACT_VIEW;
    return location_is_outside(memory, at) ? CONTACT_OUTSIDE : CONTACT_NONE;
}

/* Keeps only the closest of a question's endings. */
static void add_ending(struct explainer *explainer, struct ending ending)
{
    while (explainer->endings.count > 0 && LAST(explainer->endings).question == ending.question &&
           LAST(explainer->endings).contact != ending.contact) {
        if (LAST(explainer->endings).contact < ending.contact)
            return;
        explainer->endings.count--;
    }
    if (ending.contact != CONTACT_NONE)
        PUSH(explainer->pool, explainer->endings, ending);
}

/* `ending` has all but the arrival, which is among the `arrivals`. */
static void add_arrivals(struct explainer *explainer, const struct question *question,
                         struct ending ending, set_id arrivals)
{
    struct pointers *pointers = explainer->pointers;
    const bool is_foreign = ending.held != NO_LOCATION && outermost(pointers, ending.held) !=
                                                              outermost(pointers, question->target);
    if (flow_step(pointers->flow, question->access->step)->kind != STEP_CALL)
        arrivals = set_intersect(pointers->sets, arrivals, question->access->where);
    FOR_SET (arrival, pointers->sets, arrivals) {
        ending.arrival = arrival;
        ending.contact = contact_of(pointers, arrival, question->target);
        if (is_foreign && ending.contact != CONTACT_NONE)
            ending.contact = CONTACT_OUTSIDE;
        add_ending(explainer, ending);
    }
}

/* Tries the pointer with each location of each temporary in `part` of it, one at a time. */
static void end_in_expression(struct explainer *explainer, const struct question *question,
                              struct ending ending, expr_id part)
{
    struct pointers *pointers = explainer->pointers;
    const struct frame frame = pointers_frame(pointers, question->copy);
    const struct expr *expr = flow_expr(pointers->flow, part);
    if (expr->kind > EXPR_FUNCTION)
        end_in_expression(explainer, question, ending, expr->left);
    if (expr->kind == EXPR_BINARY)
        end_in_expression(explainer, question, ending, expr->right);
    if (expr->kind == EXPR_VARIABLE)
        add_arrivals(explainer, question, ending,
                     value_set(pointers, value_of(pointers, &frame, ending.pointer)));
    if (expr->kind != EXPR_TEMP)
        return;
    struct value *temp = &frame.temps[expr->temp - frame.first_temp];
    const set_id candidates =
        set_union(pointers->sets, family_of(explainer, question->target), pointers->memory.outside);
    ending.value = *temp;
    FOR_SET (held, pointers->sets,
             set_intersect(pointers->sets, value_set(pointers, *temp), candidates)) {
        *temp = value_at(pointers, held);
        const set_id arrivals = value_set(pointers, value_of(pointers, &frame, ending.pointer));
        *temp = ending.value;
        ending.held = held;
        add_arrivals(explainer, question, ending, arrivals);
    }
}

static void end_in_cell(struct explainer *explainer, const struct question *question,
                        struct ending ending, cell_id cell)
{
    struct pointers *pointers = explainer->pointers;
    ending.value = value_in(cell);
    FOR_SET (held, pointers->sets,
             set_intersect(pointers->sets, value_set(pointers, ending.value),
                           family_of(explainer, question->target))) {
        ending.held = ending.arrival = held;
        add_ending(explainer, ending);
    }
}

/* What a call gets at without being passed it: outside code by what its library has, and a model by
 * the memory that it is passed or touches. */
static void end_behind_arguments(struct explainer *explainer, const struct question *question,
                                 struct ending ending, set_id passed)
{
    struct pointers *pointers = explainer->pointers;
    const struct flow *flow = pointers->flow;
    if (question->access->flags & IS_OUTSIDE) {
        const function_id callee = flow_callee(flow, flow_step(flow, question->access->step));
        const outside_id own =
            callee == NO_FUNCTION
                ? NO_OUTSIDE
                : map_get(&pointers->library_of_file, flow->functions.at[callee].declared_in);
        ending.contact = CONTACT_KEPT;
        for (outside_id library = CALLERS; library < pointers->libraries.count; library++)
            for (enum exposure how = SHOWN; how <= GIVEN; how++)
                if (own == NO_OUTSIDE || own == library)
                    end_in_cell(explainer, question, ending,
                                pointers->libraries.at[library].sinks[how]);
        return;
    }
    const set_id holders = set_union(pointers->sets, reach_from(pointers, passed, true, false).read,
                                     question->access->where);
    ending.contact = CONTACT_HELD;
    for (uint32_t i = 0; i < pointers->holdings.count; i++) {
        const struct pair holding = pointers->holdings.at[i];
        const struct base *base = &pointers->program->bases.at[holding.from];
        if (outermost(pointers, base->root) == outermost(pointers, question->target))
            continue; /* its pointers to itself are not how the call finds it */
        if (base->kind == BASE_ARGUMENTS ||
            set_meets(pointers->sets, holders, family_of(explainer, base->root)))
            end_in_cell(explainer, question, ending, holding.to);
    }
}

static bool is_lost(const struct pointers *pointers, set_id where)
{
    FOR_SET (location, pointers->sets, where)
        if (outermost(pointers, location) !=
            outermost(pointers, pointers->libraries.at[NOBODY].bytes))
            return false;
    return true;
}

/* Gives the question at least one ending. */
static void find_endings(struct explainer *explainer, const struct question *question,
                         uint32_t index)
{
    struct pointers *pointers = explainer->pointers;
    const struct op *access = question->access;
    const struct step *step = flow_step(pointers->flow, access->step);
    const struct frame frame = pointers_frame(pointers, question->copy);
    const uint32_t first = explainer->endings.count;
    struct ending ending = {index,           CONTACT_NONE,     NO_VALUE,
                            NO_LOCATION,     question->target, access->address,
                            question->target};
    set_id passed = EMPTY;
    if (access->address != NO_EXPR)
        end_in_expression(explainer, question, ending, access->address);
    for (uint32_t i = 0; access->address == NO_EXPR && i < step->argument_count; i++) {
        ending.pointer = flow_argument(pointers->flow, step, i);
        passed = set_union(pointers->sets, passed,
                           value_set(pointers, value_of(pointers, &frame, ending.pointer)));
        end_in_expression(explainer, question, ending, ending.pointer);
    }
    ending.pointer = access->address;
    /* A pointer of outside code explains its own memory, but not all else that a call touches. */
    if (access->address == NO_EXPR && !location_is_outside(&pointers->memory, question->target) &&
        explainer->endings.count > first && LAST(explainer->endings).contact == CONTACT_OUTSIDE)
        explainer->endings.count = first;
    if (explainer->endings.count == first && access->address == NO_EXPR)
        end_behind_arguments(explainer, question, ending, passed);
    if (explainer->endings.count > first)
        return;
    ending.contact = access->flags & IS_OUTSIDE         ? CONTACT_KEPT
                     : is_lost(pointers, access->where) ? CONTACT_LOST
                                                        : CONTACT_DIRECT;
    add_ending(explainer, ending);
}

/* ---- The search ---- */

/* One step may make several derivations in a row, as a store or a block copy does. */
static bool is_same_cause(const struct pointers *pointers, uint32_t a, uint32_t b)
{
    const struct cause *left = &pointers->causes.at[a], *right = &pointers->causes.at[b];
    return left->kind == right->kind && left->step == right->step;
}

static void add_visit(struct explainer *explainer, struct visit visit, uint32_t length)
{
    const struct pointers *pointers = explainer->pointers;
    if (visit.cell != NO_CELL &&
        map_get(&explainer->done, pair_key(visit.cell, visit.location)) != NONE)
        return;
    for (uint32_t cause = visit.cause; cause; cause = pointers->causes.at[cause].earlier) {
        length += !is_same_cause(pointers, cause, visit.counted);
        visit.counted = cause;
    }
    while (explainer->by_length.count <= length)
        PUSH(explainer->pool, explainer->by_length, (ids){0});
    const uint32_t index = PUSH(explainer->pool, explainer->visits, visit);
    PUSH(explainer->pool, explainer->by_length.at[length], index);
}

/* The locations at the source of a derivation that can become that of the visit. */
static set_id sources_of(struct explainer *explainer, const struct derivation *derivation,
                         location_id location, location_id meant)
{
    struct pointers *pointers = explainer->pointers;
    struct sets *sets = pointers->sets;
    const set_id members =
        value_set(pointers, (struct value){derivation->from, derivation->locations, 0});
    const struct cause *cause = &pointers->causes.at[derivation_cause(derivation)];
    const uint32_t move =
        derivation_kind(derivation) == BY_MOVE ? map_get(&explainer->moves, derivation->to) : NONE;
    const bool is_handed_back =
        cause->kind == CAUSE_OUTSIDE && cause->step == NO_STEP && derivation->from != NO_CELL;
    if (move == NONE && !is_handed_back)
        return set_has(sets, members, location) ? set_of(sets, location) : EMPTY;
    if (is_handed_back) /* outside code hands back any part of what it has */
        return set_intersect(sets, members, family_of(explainer, meant));
    const set_id related = set_intersect(sets, members, family_of(explainer, location));
    set_id sources = EMPTY;
    FOR_SET (source, sets, related)
        if (set_has(sets, locations_move(&pointers->memory, set_of(sets, source), move), location))
            sources = set_add(sets, sources, source);
    return sources;
}

/* False if no derivation brings the visit's location into its cell. */
static bool expand(struct explainer *explainer, uint32_t index, uint32_t length)
{
    const struct pointers *pointers = explainer->pointers;
    const struct visit visit = explainer->visits.at[index];
    bool is_derived = false;
    if (visit.cell >= explainer->arrivals.count)
        return false;
    /* A library's own memory stands for the scalars that it was given, which say more. */
    const location_id target = explainer->endings.at[visit.ending].target;
    const bool is_proxy = location_is_outside(&pointers->memory, visit.location) &&
                          !location_is_outside(&pointers->memory, target);
    FOR_ROW (arrival, &explainer->arrivals, visit.cell) {
        const struct derivation *derivation = &pointers->derivations.at[arrival];
        FOR_SET (
            source, pointers->sets,
            sources_of(explainer, derivation, visit.location, is_proxy ? target : visit.location)) {
            add_visit(explainer,
                      (struct visit){derivation->from, source, derivation_cause(derivation), index,
                                     visit.ending, visit.counted},
                      length + (is_proxy && derivation->from == NO_CELL ? DETOUR : 0));
            is_derived = true;
        }
        task_tick(pool_task(explainer->pool));
    }
    return is_derived;
}

/* Shortest first. Gives the visit at which a step names the location; failing that the first whose
 * location came from nowhere, as a variable does that outside code knows by name. */
static uint32_t search(struct explainer *explainer)
{
    uint32_t underived = NONE;
    for (uint32_t length = 0; length < explainer->by_length.count; length++) {
        for (uint32_t i = 0; i < explainer->by_length.at[length].count; i++) {
            const uint32_t index = explainer->by_length.at[length].at[i];
            const struct visit visit = explainer->visits.at[index];
            if (visit.cell == NO_CELL)
                return index;
            uint32_t *done =
                map_at(explainer->pool, &explainer->done, pair_key(visit.cell, visit.location));
            if (*done != NONE)
                continue;
            *done = index;
            if (!expand(explainer, index, length) && underived == NONE)
                underived = index;
        }
    }
    return underived == NONE ? 0 : underived;
}

/* ---- Hops ---- */

static bool is_sink(const struct pointers *pointers, cell_id cell)
{
    for (outside_id library = 0; library < pointers->libraries.count; library++)
        if (pointers->libraries.at[library].sinks[SHOWN] == cell ||
            pointers->libraries.at[library].sinks[GIVEN] == cell)
            return true;
    return false;
}

/* Makes a call's hop an argument, if the cell that it leads to is a parameter's. */
static void find_parameter(const struct pointers *pointers, cell_id cell, struct hop *hop)
{
    for (copy_id id = 0; id < pointers->copies.count; id++) {
        const struct copy *copy = &pointers->copies.at[id];
        if (cell > copy->cells &&
            cell - copy->cells <= pointers->flow->functions.at[copy->function].parameter_count)
            *hop = (struct hop){HOP_ARGUMENT, hop->step, copy->function, cell - copy->cells - 1,
                                NO_EXPR};
    }
}

/* A hop that says more about a step replaces the one before it. */
static void add_hop(struct explainer *explainer, hops *chain, struct hop hop)
{
    if (chain->count > 0 && LAST(*chain).step == hop.step &&
        (LAST(*chain).kind == hop.kind ||
         (LAST(*chain).kind == HOP_STEP && hop.kind <= HOP_RESULT)))
        LAST(*chain) = hop;
    else
        PUSH(explainer->pool, *chain, hop);
}

static void add_hops(struct explainer *explainer, const struct visit *visit, hops *chain)
{
    static const enum hop_kind KINDS[] = {
        [CAUSE_STEP] = HOP_STEP, [CAUSE_RESULT] = HOP_RESULT, [CAUSE_OUTSIDE] = HOP_OUTSIDE};
    const struct pointers *pointers = explainer->pointers;
    const cell_id to = visit->next == NONE ? NO_CELL : explainer->visits.at[visit->next].cell;
    ids causes = {0};
    bool is_call = false;
    for (uint32_t cause = visit->cause; cause; cause = pointers->causes.at[cause].earlier)
        PUSH(explainer->pool, causes, cause);
    while (causes.count > 0) {
        const struct cause cause = pointers->causes.at[POP(causes)];
        struct hop hop = {KINDS[cause.kind], cause.step, NO_FUNCTION, NONE, NO_EXPR};
        is_call =
            cause.kind == CAUSE_STEP && flow_step(pointers->flow, cause.step)->kind == STEP_CALL;
        if (is_call && causes.count == 0 && to != NO_CELL)
            find_parameter(pointers, to, &hop);
        add_hop(explainer, chain, hop);
    }
    if (!is_call && is_sink(pointers, to) && !is_sink(pointers, visit->cell))
        add_hop(explainer, chain, (struct hop){HOP_EXPOSED, NO_STEP, NO_FUNCTION, NONE, NO_EXPR});
}

struct explanation pointers_explain(struct pointers *pointers, const struct question *questions,
                                    uint32_t count, struct pool *pool)
{
    struct explainer explainer = explainer_new(pointers, pool);
    for (uint32_t i = 0; i < count; i++) {
        find_endings(&explainer, &questions[i], i);
        task_tick(pool_task(pool));
    }
    /* An overlap is the answer only where no pointer leads straight to a target. */
    enum contact closest = CONTACT_NONE;
    for (uint32_t i = 0; i < explainer.endings.count; i++)
        closest = MIN(closest, explainer.endings.at[i].contact);
    for (uint32_t i = 0; i < explainer.endings.count; i++) {
        const struct ending *ending = &explainer.endings.at[i];
        const location_id held = ending->held == NO_LOCATION ? ending->arrival : ending->held;
        if (ending->contact == closest)
            add_visit(&explainer,
                      (struct visit){ending->value.cell, held, ending->value.trail, NONE, i, 0}, 0);
    }
    if (explainer.visits.count == 0)
        task_fail(pool_task(pool), FAULT_USAGE, "there is no access to explain");
    const uint32_t first = search(&explainer);
    const struct visit start = explainer.visits.at[first];
    struct ending ending = explainer.endings.at[start.ending];
    if (ending.contact == CONTACT_OUTSIDE &&
        !location_is_outside(&pointers->memory, start.location))
        ending.contact = CONTACT_DIRECT;
    struct explanation explanation = {.question = ending.question,
                                      .contact = ending.contact,
                                      .origin = start.location,
                                      .arrival = ending.arrival,
                                      .source = NO_EXPR,
                                      .pointer = ending.pointer,
                                      .is_unseen = start.cell != NO_CELL};
    for (uint32_t at = first; at != NONE; at = explainer.visits.at[at].next)
        add_hops(&explainer, &explainer.visits.at[at], &explanation.hops);
    explain_conversions(pointers, &explanation, family_of(&explainer, start.location),
                        questions[ending.question].access->step, pool);
    return explanation;
}
