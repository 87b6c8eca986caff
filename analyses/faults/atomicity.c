/* Atomicity violations: follows each value that is read under a lock along the path graph, with
 * calls matched to returns, to see whether it is written back after the lock was released and
 * another thread could write. */
#include "analyses/faults/interference_points.h"
#include "analyses/faults/value_flow.h"
#include "analyses/program/operands.h"

enum { MOST_SPOTS = 200000 }; /* of each search */

/* A value that was read from one of `objects`, and where it is now. */
struct value {
    uint32_t carrier;
    set_id objects;
    set_id guards;       /* the locks held at the read; none once any of them is released */
    uint32_t is_exposed; /* another thread can have written since */
};

/* Before operation `index` of a node. */
struct spot {
    uint32_t frame;
    node_id node;
    uint32_t index;
    struct value value;
};

/* How the first value to get to a spot got there. */
struct story {
    op_id read;
    situation_id then, now;
    set_id window; /* the situations in which it was exposed */
};

struct call_frame {
    bool is_open;           /* the value was read in it or below, so any caller may be next */
    situation_id situation; /* of those callers, if it is open and plain */
    ids calls, exits;       /* spots */
};

struct tracker {
    lf_findings *findings;
    struct pool *pool;
    const struct order *order;
    const struct paths *paths;
    const struct resolved *program;
    struct sets *sets;
    struct carriers carriers;
    struct windows *windows;
    set_id *touched; /* by instance: the locals of others that it may touch */
    struct interner places, frame_keys;
    VEC(set_id) seen; /* by place, which is a spot without its objects */
    VEC(struct spot) spots;
    VEC(struct story) stories;
    VEC(struct call_frame) frames;
    set_id *reported; /* by a write's site: the objects */
    set_id *lost; /* by vertex of the carriers: the objects whose value is not followed from it */
    struct story *lost_stories; /* by object: of one such value */
    set_id any_lost;
    struct map scattered; /* the objects that are lost, by the set of locals that got them */
    bool is_thorough;     /* follows values into any of the carriers' locals */
    ids temps;
};

static struct spot spot_at(const struct tracker *tracker, uint32_t id)
{
    return tracker->spots.at[id];
}

/* Keeps only the objects that have not been here before. */
static void add_spot(struct tracker *tracker, struct spot spot, struct story story)
{
    struct spot key = spot;
    key.value.objects = EMPTY;
    const uint32_t place = intern(tracker->pool, &tracker->places, &key, sizeof key);
    if (place == tracker->seen.count)
        PUSH(tracker->pool, tracker->seen, EMPTY);
    set_id *seen = &tracker->seen.at[place];
    if ((spot.value.objects = set_minus(tracker->sets, spot.value.objects, *seen)) == EMPTY)
        return;
    *seen = set_union(tracker->sets, *seen, spot.value.objects);
    PUSH(tracker->pool, tracker->spots, spot);
    PUSH(tracker->pool, tracker->stories, story);
}

/* Has the value arrive at a spot in a carrier, after passing through a window. */
static void carry(struct tracker *tracker, struct spot spot, uint32_t carrier, struct story story,
                  struct window window)
{
    struct value *value = &spot.value;
    if (carrier == NONE)
        return;
    const set_id objects =
        set_intersect(tracker->sets, value->objects, tracker->carriers.sinks[carrier]);
    const set_id exposed =
        value->is_exposed ? EMPTY : set_intersect(tracker->sets, objects, window.exposed);
    value->carrier = carrier;
    if (set_meets(tracker->sets, value->guards, window.released))
        value->guards = EMPTY;
    if ((value->objects = set_minus(tracker->sets, objects, exposed)) != EMPTY)
        add_spot(tracker, spot, story);
    *value = (struct value){carrier, exposed, value->guards, true};
    story.window = window.situations;
    if (exposed)
        add_spot(tracker, spot, story);
}

static void copy(struct tracker *tracker, struct spot spot, uint32_t carrier, struct story story)
{
    carry(tracker, spot, carrier, story, (struct window){EMPTY, EMPTY, EMPTY});
}

static uint32_t frame_of(struct tracker *tracker, context_id context, struct value value,
                         situation_id situation)
{
    const uint32_t key[] = {context, situation, value.carrier, value.guards, value.is_exposed};
    const uint32_t id = intern(tracker->pool, &tracker->frame_keys, key, sizeof key);
    if (id == tracker->frames.count)
        PUSH(tracker->pool, tracker->frames,
             (struct call_frame){.is_open = value.carrier == NONE, .situation = situation});
    return id;
}

static uint32_t open_frame(struct tracker *tracker, node_id node, situation_id situation)
{
    return frame_of(tracker, tracker->paths->nodes.at[node].context,
                    (struct value){.carrier = NONE},
                    tracker->order->situation[node] == NO_SITUATION ? situation : NO_SITUATION);
}

static object_id carried_object(const struct tracker *tracker, uint32_t carrier)
{
    const struct carriers *carriers = &tracker->carriers;
    return carrier >= carriers->first_object && carrier < carriers->first_function
               ? carrier - carriers->first_object
               : NO_OBJECT;
}

static bool uses(struct tracker *tracker, expr_id expr, uint32_t carrier)
{
    tracker->temps.count = 0;
    if (carrier < tracker->carriers.first_object)
        expr_temps(tracker->program->flow, expr, tracker->pool, &tracker->temps);
    for (uint32_t i = 0; i < tracker->temps.count; i++)
        if (tracker->temps.at[i] == carrier)
            return true;
    return false;
}

/* A write with many possible targets gets one finding, which stands for them all. */
static void report(struct tracker *tracker, op_id write, set_id objects, struct story story)
{
    lf_findings *findings = tracker->findings;
    set_id *known = &tracker->reported[tracker->program->ops.at[write].site];
    const set_id old = *known;
    *known = set_union(tracker->sets, old, objects);
    const bool is_wide =
        set_count(tracker->sets, tracker->program->ops.at[write].objects) > MOST_TARGETS;
    FOR_SET (object, tracker->sets,
             is_wide && old ? EMPTY : set_minus(tracker->sets, objects, old)) {
        struct finding *finding = findings_add(findings, LF_ATOMICITY, object);
        finding->first = write;
        finding_add_site(findings, finding, story.read, object, story.then);
        finding_add_site(findings, finding, write, object, story.now);
        PUSH(findings->pool, finding->sites, window_writer(tracker->windows, story.window, object));
        if (is_wide)
            break;
    }
}

/* Whether a write goes to one automatic variable, by name or as the only target of its pointer. */
static bool names_local(const struct resolved *program, op_id write)
{
    const struct op *op = &program->ops.at[write];
    const struct base *base = object_base(program, set_first(program->sets, op->objects));
    return base->storage == STORAGE_AUTOMATIC &&
           (base->is_private || set_count(program->sets, op->where) == 1);
}

static void lose(struct tracker *tracker, uint32_t carrier, set_id objects, struct story story)
{
    tracker->lost[carrier] = set_union(tracker->sets, tracker->lost[carrier], objects);
    FOR_SET (object, tracker->sets, set_minus(tracker->sets, objects, tracker->any_lost))
        tracker->lost_stories[object] = story;
    tracker->any_lost = set_union(tracker->sets, tracker->any_lost, objects);
}

static void scatter(struct tracker *tracker, set_id locals, set_id objects, struct story story)
{
    set_id *known = map_at(tracker->pool, &tracker->scattered, locals);
    if (*known != NONE && set_within(tracker->sets, objects, *known))
        return;
    *known = set_union(tracker->sets, *known == NONE ? EMPTY : *known, objects);
    FOR_SET (local, tracker->sets, locals)
        lose(tracker, tracker->carriers.first_object + local, objects, story);
}

static void store(struct tracker *tracker, struct spot after, op_id write, struct story story)
{
    const set_id objects = tracker->program->ops.at[write].objects;
    if (!after.value.guards && after.value.is_exposed)
        report(tracker, write, set_intersect(tracker->sets, objects, after.value.objects), story);
    /* A value that is read again from where it came is a new one. */
    const set_id locals =
        set_minus(tracker->sets, set_intersect(tracker->sets, objects, tracker->carriers.locals),
                  after.value.objects);
    if (!locals)
        return;
    if (set_count(tracker->sets, locals) <= MOST_TARGETS &&
        (tracker->is_thorough || names_local(tracker->program, write))) {
        FOR_SET (object, tracker->sets, locals)
            copy(tracker, after, tracker->carriers.first_object + object, story);
    } else {
        scatter(tracker, locals, after.value.objects, story);
    }
}

/* A call without a body computes its result from its arguments and reads. It stores only what it
 * reads and the numbers that it is given. */
static void pass_library(struct tracker *tracker, struct spot after, op_id id, struct story story)
{
    const struct flow *flow = tracker->program->flow;
    const struct op *op = &tracker->program->ops.at[id];
    const struct step *step = flow_step(flow, op->step);
    const uint32_t carrier = after.value.carrier,
                   library = function_carrier(&tracker->carriers, step->function, CARRIER_LIBRARY);
    for (uint32_t i = 0; op->action == DO_EXTERNAL && i < step->argument_count; i++) {
        const expr_id argument = flow_argument(flow, step, i);
        if (!uses(tracker, argument, carrier))
            continue;
        copy(tracker, after, step->result, story);
        if (flow_type(flow, flow_expr(flow, flow_strip_casts(flow, argument))->type)->kind !=
            TYPE_POINTER)
            copy(tracker, after, library, story);
    }
    if (op->action == DO_CREATE &&
        uses(tracker, tracker->program->threads.at[op->target].argument, carrier))
        lose(tracker, tracker->carriers.among_threads, after.value.objects, story);
    if (op_stores(op) && carrier == library)
        store(tracker, after, id, story);
}

static void load(struct tracker *tracker, struct spot after, const struct step *step,
                 struct story story, struct window window)
{
    carry(tracker, after, step->result, story, window);
    if (step->kind == STEP_CALL)
        carry(tracker, after, function_carrier(&tracker->carriers, step->function, CARRIER_LIBRARY),
              story, window);
}

/* Spreads the value to what an operation gives. False if its own carrier loses it. */
static bool pass(struct tracker *tracker, struct spot after, op_id id, struct story story)
{
    const struct op *op = &tracker->program->ops.at[id];
    if (op->step == NO_STEP || op->action == DO_THROW) /* which may borrow a store's step */
        return true;
    const struct carriers *carriers = &tracker->carriers;
    const struct step *step = flow_step(tracker->program->flow, op->step);
    const uint32_t carrier = after.value.carrier;
    const object_id object = carried_object(tracker, carrier);
    const bool touches = object != NO_OBJECT && set_has(tracker->sets, op->objects, object);
    if (carrier < carriers->first_object &&
        (op->step < carriers->lives[carrier].first || op->step > carriers->lives[carrier].last))
        return false;
    if (carrier == function_carrier(carriers, step->function, CARRIER_LIBRARY) &&
        (step->kind != STEP_CALL || op->action == DO_EXTERNAL))
        return false;
    if (op->action == DO_READ && (touches || uses(tracker, op->address, carrier)))
        load(tracker, after, step, story, (struct window){EMPTY, EMPTY, EMPTY});
    else if (step->kind == STEP_CALL)
        pass_library(tracker, after, id, story);
    else if (step->kind == STEP_STORE && uses(tracker, step->value, carrier))
        store(tracker, after, id, story);
    else if (step->kind == STEP_RETURN && uses(tracker, step->value, carrier))
        copy(tracker, after, function_carrier(carriers, step->function, CARRIER_RESULT), story);
    else if ((step->kind == STEP_ASSIGN && uses(tracker, step->value, carrier)) ||
             (step->kind == STEP_VA_ARG &&
              carrier == function_carrier(carriers, step->function, CARRIER_REST)))
        copy(tracker, after, step->result, story);
    if (touches && op->action != DO_READ)
        return !(op->flags & IS_SURE) || tracker->program->objects.at[object].is_many;
    return step->result != carrier || (step->kind == STEP_CALL && op->action != DO_EXTERNAL);
}

/* Takes the links out of a node; with `exit`, only those by which its callee returns there. */
static void go_on(struct tracker *tracker, struct spot spot, node_id exit, uint32_t carrier,
                  struct story story, struct window window)
{
    const node_id from = spot.node;
    FOR_ROW (index, &tracker->paths->out, from) {
        const struct link link = tracker->paths->links.at[index];
        if (exit != NO_NODE && link.exit != exit)
            continue;
        spot.node = link.to;
        spot.index = 0;
        carry(tracker, spot, carrier, story, window);
    }
}

/* Hands what reached a callee's exit to one of its calls. */
static void give_back(struct tracker *tracker, struct spot call, struct story story, uint32_t exit)
{
    const struct spot end = spot_at(tracker, exit);
    const struct op *op = node_head(tracker->paths, call.node);
    uint32_t carrier = end.value.carrier;
    if (!set_meets(tracker->sets, call.value.objects, end.value.objects))
        return;
    if (carried_object(tracker, carrier) == NO_OBJECT && op->step == NO_STEP)
        lose(tracker, carrier, end.value.objects, story); /* a thread's result */
    if (carried_object(tracker, carrier) == NO_OBJECT)
        carrier =
            op->flags & IS_CALLBACK ? NONE : flow_step(tracker->program->flow, op->step)->result;
    if (!call.value.is_exposed)
        story.window = tracker->stories.at[exit].window;
    const set_id objects = set_intersect(tracker->sets, call.value.objects, end.value.objects);
    call.value = end.value;
    call.value.objects = objects;
    go_on(tracker, call, end.node, carrier, story, (struct window){EMPTY, EMPTY, EMPTY});
}

static void send_in(struct tracker *tracker, uint32_t call, uint32_t carrier, struct story story)
{
    const struct spot spot = spot_at(tracker, call);
    const context_id callee = tracker->paths->nodes.at[spot.node].callee;
    struct value value = spot.value;
    value.carrier = carrier;
    const uint32_t frame = frame_of(tracker, callee, value, NO_SITUATION);
    copy(tracker, (struct spot){frame, tracker->paths->contexts.at[callee].entry, 0, value},
         carrier, story);
    PUSH(tracker->pool, tracker->frames.at[frame].calls, call);
    for (uint32_t i = 0; i < tracker->frames.at[frame].exits.count; i++)
        give_back(tracker, spot, story, tracker->frames.at[frame].exits.at[i]);
}

/* False if the value does not also go round the call. */
static bool pass_call(struct tracker *tracker, uint32_t id, struct story story)
{
    const struct flow *flow = tracker->program->flow;
    const struct spot spot = spot_at(tracker, id);
    const struct op *op = node_head(tracker->paths, spot.node);
    const uint32_t carrier = spot.value.carrier;
    if (carried_object(tracker, carrier) != NO_OBJECT) {
        if (!set_has(tracker->sets, tracker->touched[op->target], carried_object(tracker, carrier)))
            return true;
        send_in(tracker, id, carrier, story);
        return tracker->program->instances.at[op->instance].is_recursive;
    }
    if (op->flags & IS_CALLBACK)
        return true;
    const struct step *step = flow_step(flow, op->step);
    const function_id callee = tracker->program->instances.at[op->target].function;
    for (uint32_t i = 0; i < step->argument_count; i++)
        if (uses(tracker, flow_argument(flow, step, i), carrier))
            send_in(tracker, id, argument_carrier(&tracker->carriers, flow, callee, i), story);
    return step->result != carrier;
}

static bool outlives_call(const struct tracker *tracker, const struct instance *instance,
                          uint32_t carrier)
{
    const object_id object = carried_object(tracker, carrier);
    if (object == NO_OBJECT)
        return instance->function != NO_FUNCTION &&
               carrier == function_carrier(&tracker->carriers, instance->function, CARRIER_RESULT);
    const struct base *base = object_base(tracker->program, object);
    return !base->is_private &&
           (base->storage != STORAGE_AUTOMATIC || instance->is_recursive ||
            tracker->program->flow->variables.at[base->origin].function != instance->function);
}

static void pass_exit(struct tracker *tracker, uint32_t id, struct story story)
{
    const struct spot spot = spot_at(tracker, id);
    PUSH(tracker->pool, tracker->frames.at[spot.frame].exits, id);
    const struct call_frame frame = tracker->frames.at[spot.frame];
    for (uint32_t i = 0; i < frame.calls.count; i++)
        give_back(tracker, spot_at(tracker, frame.calls.at[i]),
                  tracker->stories.at[frame.calls.at[i]], id);
    if (!frame.is_open)
        return;
    FOR_ROW (call, &tracker->paths->callers, tracker->paths->nodes.at[spot.node].context)
        if (frame.situation == NO_SITUATION ||
            set_has(tracker->sets, node_situations(tracker->order, call), frame.situation))
            give_back(
                tracker,
                (struct spot){open_frame(tracker, call, frame.situation), call, 0, spot.value},
                story, id);
}

static void follow(struct tracker *tracker, uint32_t id)
{
    const struct resolved *program = tracker->program;
    struct spot spot = spot_at(tracker, id);
    struct story *told = &tracker->stories.at[id];
    const struct path_node *node = &tracker->paths->nodes.at[spot.node];
    const struct instance *instance =
        &program->instances.at[program->blocks.at[node->block].instance];
    if (tracker->order->situation[spot.node] != NO_SITUATION)
        told->now = tracker->order->situation[spot.node];
    const struct story story = *told;
    if (!spot.value.is_exposed && tracker->order->situation[spot.node] != NO_SITUATION) {
        const struct window here = window_at(tracker->windows, story.now);
        if (set_meets(tracker->sets, here.exposed, spot.value.objects)) {
            carry(tracker, spot, spot.value.carrier, story, here);
            return;
        }
    }
    if (node->callee != NO_CONTEXT && !pass_call(tracker, id, story))
        return;
    while (node->callee == NO_CONTEXT && spot.index < program->blocks.at[node->block].count) {
        const op_id op = block_op(program, node->block, spot.index++);
        if (!pass(tracker, spot, op, story))
            return;
    }
    if (node->block != program->ops.at[instance->exit].block)
        go_on(tracker, spot, NO_NODE, spot.value.carrier, story,
              window_over(tracker->windows, spot.node));
    else if (outlives_call(tracker, instance, spot.value.carrier))
        pass_exit(tracker, id, story);
}

static void start_node(struct tracker *tracker, node_id node)
{
    const struct resolved *program = tracker->program;
    const block_id block = tracker->paths->nodes.at[node].block;
    for (uint32_t i = 0; i < program->blocks.at[block].count; i++) {
        const op_id read = block_op(program, block, i);
        const struct op *op = &program->ops.at[read];
        if (op->action != DO_READ ||
            !set_meets(tracker->sets, op->objects, tracker->carriers.shared))
            continue;
        FOR_SET (situation, tracker->sets, node_situations(tracker->order, node)) {
            const struct value value = {NONE, op->objects,
                                        windows_held(tracker->windows, situation), false};
            if (value.guards)
                load(tracker,
                     (struct spot){open_frame(tracker, node, situation), node, i + 1, value},
                     flow_step(program->flow, op->step),
                     (struct story){read, situation, situation, EMPTY},
                     window_at(tracker->windows, situation));
        }
    }
}

/* The objects whose lost values a write may store. */
static set_id lost_in(struct tracker *tracker, const struct step *step)
{
    set_id objects = EMPTY;
    if (step->kind == STEP_CALL)
        return tracker->lost[function_carrier(&tracker->carriers, step->function, CARRIER_LIBRARY)];
    tracker->temps.count = 0;
    expr_temps(tracker->program->flow, step->value, tracker->pool, &tracker->temps);
    for (uint32_t i = 0; i < tracker->temps.count; i++)
        objects = set_union(tracker->sets, objects, tracker->lost[tracker->temps.at[i]]);
    return objects;
}

/* Reports each write that a value which was not followed may flow into, in any order of steps, if
 * another thread can write the object at some point of the writer's. */
static void report_lost(struct tracker *tracker)
{
    struct resolved *program = &tracker->findings->program->resolved;
    const struct order *order = tracker->order;
    struct window *of_thread = NEW(tracker->pool, struct window, program->threads.count);
    carriers_spread(&tracker->carriers, tracker->sets, tracker->pool, tracker->lost);
    for (situation_id id = 0; id < order->situations.count; id++) {
        struct window *sum = &of_thread[order->phases.at[order->situations.at[id].phase].thread];
        const set_id exposed = set_intersect(tracker->sets, window_at(tracker->windows, id).exposed,
                                             tracker->any_lost);
        if (!set_within(tracker->sets, exposed, sum->exposed))
            *sum = (struct window){EMPTY, set_add(tracker->sets, sum->situations, id),
                                   set_union(tracker->sets, sum->exposed, exposed)};
    }
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (!op_stores(op) || op->step == NO_STEP || !op_is_reached(tracker->paths, id))
            continue;
        const set_id objects = set_intersect(tracker->sets, op->objects,
                                             lost_in(tracker, flow_step(program->flow, op->step)));
        FOR_SET (now, tracker->sets, objects ? access_situations(order, id) : EMPTY) {
            const struct window window =
                of_thread[order->phases.at[order->situations.at[now].phase].thread];
            const uint32_t count = tracker->findings->all.count;
            FOR_SET (object, tracker->sets,
                     set_minus(tracker->sets, set_intersect(tracker->sets, objects, window.exposed),
                               tracker->reported[op->site])) {
                const struct story lost = tracker->lost_stories[object];
                report(tracker, id, set_of(tracker->sets, object),
                       (struct story){lost.read, lost.then, now, window.situations});
            }
            for (uint32_t i = count; i < tracker->findings->all.count; i++)
                tracker->findings->all.at[i].detail = "the value was not followed step by step";
            if (tracker->findings->all.count > count)
                resolved_doubt(program, APPROXIMATE_BUDGET, id,
                               "a value that was read under a lock is taken to get here in any "
                               "order of steps");
        }
        task_tick(pool_task(tracker->pool));
    }
}

/* False if a thorough search is too dear. */
static bool search(struct tracker tracker, bool is_thorough)
{
    lf_program *owner = tracker.findings->program;
    uint32_t done = 0;
    tracker.pool = pool_new(&owner->task);
    tracker.is_thorough = is_thorough;
    tracker.lost = NEW(tracker.pool, set_id, tracker.carriers.graph.count);
    tracker.lost_stories = NEW(tracker.pool, struct story, owner->resolved.objects.count);
    for (node_id node = 0; node < owner->paths->nodes.count; node++)
        if (owner->paths->nodes.at[node].before != NO_LOCKS)
            start_node(&tracker, node);
    for (; done < tracker.spots.count && done < MOST_SPOTS; done++) {
        follow(&tracker, done);
        task_tick(&owner->task);
    }
    const bool is_complete = done == tracker.spots.count;
    for (; !is_thorough && done < tracker.spots.count; done++)
        lose(&tracker, tracker.spots.at[done].value.carrier, tracker.spots.at[done].value.objects,
             tracker.stories.at[done]);
    if (tracker.any_lost && (is_complete || !is_thorough))
        report_lost(&tracker);
    pool_free(tracker.pool);
    return is_complete;
}

static void find_violations(lf_findings *findings)
{
    lf_program *owner = findings->program;
    const struct resolved *program = &owner->resolved;
    struct pool *pool = pool_new(&owner->task);
    struct tracker tracker = {.findings = findings,
                              .order = owner->order,
                              .paths = owner->paths,
                              .program = program,
                              .sets = program->sets,
                              .carriers = carriers_find(owner, pool),
                              .reported = NEW(pool, set_id, program->site_count)};
    ids lent = {0};
    FOR_SET (object, program->sets, tracker.carriers.locals)
        if (!object_base(program, object)->is_private)
            PUSH(pool, lent, object);
    tracker.touched =
        touched_by_instances(owner, set_from(program->sets, lent.at, lent.count), true, pool);
    tracker.windows = windows_new(owner, tracker.carriers.shared, pool);
    if (!search(tracker, true)) {
        tracker.reported = NEW(pool, set_id, program->site_count);
        findings->all.count = 0;
        search(tracker, false);
    }
    pool_free(pool);
}

static lf_findings *find_atomicity(lf_program *program)
{
    double since = task_cpu_seconds();
    lf_findings *findings = findings_new(program);
    if (program->resolved.threads.count > 1)
        find_violations(findings);
    findings_sort(findings);
    program_time(program, "atomicity", &since);
    return findings;
}

lf_findings *lf_find_atomicity(lf_program *program, lf_error *error)
{
    GUARD(program, error, NULL);
    return find_atomicity(program);
}
