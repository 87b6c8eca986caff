/* Order that once-controls, barriers and a creator's locks put on threads.
 *
 * Once: its routine has returned for good before any call of it returns.
 * Barriers: if no more threads ever wait at one than it waits for, all of them take part in each
 * round, so two of them that are not waiting have waited equally often. One of them alone gets a
 * result other than zero. Shelter: a thread that runs only while an ancestor holds a lock is as if
 * it held the lock itself, towards all but that ancestor and those that it shelters too. Gate: if a
 * creator has held a lock ever since it started a child, then nobody in the child's family has yet
 * taken that lock.
 *
 * Each mark says that something may be so, so paths merge by union and ALL_MARKS says nothing. */
#include "analyses/ownership/walker.h"

enum {
    FIRST_WAITS = 12, /* counted exactly; later ones modulo WAIT_PERIOD */
    WAIT_PERIOD = 12,
    MOST_ONCES = 15,
    MOST_GATES = 12,
    ONCE_BITS = FIRST_WAITS + WAIT_PERIOD,    /* the routine may not have run */
    OPENED_BITS = ONCE_BITS + MOST_ONCES,     /* the creator may have let go of the lock */
    UNPASSED_BITS = OPENED_BITS + MOST_GATES, /* the lock may not have been taken in the family */
    ORDINARY_BIT = UNPASSED_BITS + MOST_GATES /* its last wait may have given zero */
};

static const uint64_t WAITS = (UINT64_C(1) << ONCE_BITS) - 1;

struct gate {
    object_id lock;
    thread_id creator, child;
    set_id family;    /* that descend from the child and from nothing else */
    set_id sheltered; /* likewise from the creator, and alive only while it holds the lock */
    set_id exposed;   /* that may be alive once the gate has been opened */
};

struct marks {
    const struct order *order;
    struct sets *sets;
    uint64_t relevant;
    set_id barriers, waiters;
    object_id onces[MOST_ONCES];
    struct gate gates[MOST_GATES];
    uint32_t once_count, gate_count;
};

static uint64_t bit(uint32_t number)
{
    return UINT64_C(1) << number;
}

static const struct phase *phase_in(const struct order *order, situation_id situation)
{
    return &order->phases.at[order->situations.at[situation].phase];
}

static const struct lock_state *locks_in(const struct order *order, situation_id situation)
{
    return lock_state(&order->paths->histories, order->situations.at[situation].state);
}

static set_id threads_at(const struct walker *walker, block_id block)
{
    set_id threads = EMPTY;
    FOR_ROW (node, &walker->paths->of_block, block)
        threads = set_add(walker->sets, threads, node_thread(walker->paths, node));
    return threads;
}

/* The threads that wait at a barrier, if they are few enough for its count; else EMPTY. */
static set_id full_company(const struct walker *walker, const ids *waits, set_id barrier)
{
    set_id threads = EMPTY;
    uint64_t total = 0;
    uint32_t count = NONE;
    for (uint32_t i = 0; i < waits->count; i++) {
        const struct op *op = block_head(walker->program, waits->at[i]);
        if (op->objects && !set_meets(walker->sets, op->objects, barrier))
            continue;
        if (!(op->flags & IS_SURE) || op->target == NONE)
            return EMPTY;
        count = op->target;
        threads = set_union(walker->sets, threads, threads_at(walker, waits->at[i]));
    }
    FOR_SET (thread, walker->sets, threads)
        total += resolver_thread_count(walker->resolver, thread);
    return total <= count ? threads : EMPTY;
}

/* Barriers with the same company are passed in the same order by all, so one count serves. */
static void find_barriers(struct marks *marks, const struct walker *walker, const ids *waits)
{
    set_id seen = EMPTY;
    for (uint32_t i = 0; i < waits->count; i++) {
        const set_id barrier = block_head(walker->program, waits->at[i])->objects;
        if (set_within(marks->sets, barrier, seen))
            continue;
        seen = set_union(marks->sets, seen, barrier);
        const set_id company = full_company(walker, waits, barrier);
        if (company && (!marks->waiters || company == marks->waiters)) {
            marks->waiters = company;
            marks->barriers = set_union(marks->sets, marks->barriers, barrier);
            marks->relevant |= WAITS | bit(ORDINARY_BIT);
        }
    }
}

static uint32_t once_number(const struct marks *marks, object_id control)
{
    for (uint32_t i = 0; i < marks->once_count; i++)
        if (marks->onces[i] == control)
            return i;
    return NONE;
}

/* Whether a control is written at most once, and then before other threads run. */
static bool is_never_reset(const struct walker *walker, set_id control)
{
    const struct resolved *program = walker->program;
    uint32_t writes = 0;
    if (set_meets(walker->sets, control, walker->written_beside))
        return false;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_WRITE && !(op->flags & (IS_FREE | IS_ALLOCATION)) &&
            set_meets(walker->sets, op->objects, control))
            writes +=
                program->instances.at[op->instance].is_once && !(op->flags & IS_REPEATED) ? 1 : 2;
    }
    const struct base *base = object_base(program, set_first(walker->sets, control));
    return writes <= (base->kind == BASE_VARIABLE && base->storage == STORAGE_STATIC ? 0U : 1U);
}

static void add_once(struct marks *marks, const struct walker *walker, const struct op *op)
{
    const object_id control = set_only(marks->sets, op->objects);
    if (!(op->flags & IS_SURE) || marks->once_count == MOST_ONCES ||
        once_number(marks, control) != NONE || !is_never_reset(walker, op->objects))
        return;
    marks->relevant |= bit(ONCE_BITS + marks->once_count);
    marks->onces[marks->once_count++] = control;
}

/* The descendants of a thread that have no other line of ancestors, and the thread itself. */
static set_id sole_family(const struct order *order, thread_id ancestor)
{
    struct sets *sets = order->paths->program->sets;
    set_id family = order->family[ancestor];
    for (set_id before = EMPTY; before != family;) {
        before = family;
        FOR_SET (thread, sets, before)
            FOR_ROW (create, &order->paths->creates, thread)
                if (thread != ancestor && !set_has(sets, family, node_thread(order->paths, create)))
                    family = set_minus(sets, family, set_of(sets, thread));
    }
    return family;
}

static set_id sheltered_by(const struct order *order, thread_id creator, object_id lock)
{
    struct sets *sets = order->paths->program->sets;
    set_id threads = set_minus(sets, sole_family(order, creator), set_of(sets, creator));
    for (situation_id id = 0; id < order->situations.count; id++)
        if (phase_in(order, id)->thread == creator &&
            !set_has(sets, locks_in(order, id)->exclusive, lock))
            threads = set_minus(sets, threads, phase_in(order, id)->others);
    return threads;
}

static void add_gates(struct marks *marks, thread_id child)
{
    const struct order *order = marks->order;
    const struct paths *paths = order->paths;
    thread_id creator = NO_THREAD;
    set_id locks = EMPTY;
    FOR_ROW (node, &paths->creates, child) {
        if (creator != NO_THREAD && creator != node_thread(paths, node))
            return;
        creator = node_thread(paths, node);
        locks = set_union(marks->sets, locks, locks_in(order, order->situation[node])->exclusive);
    }
    FOR_SET (lock, marks->sets,
             set_intersect(marks->sets, locks,
                           set_range(marks->sets, 0, paths->program->objects.count))) {
        if (marks->gate_count == MOST_GATES || !paths->program->threads.at[creator].is_once ||
            set_has(marks->sets, order->family[child], creator))
            return;
        marks->relevant |=
            bit(OPENED_BITS + marks->gate_count) | bit(UNPASSED_BITS + marks->gate_count);
        marks->gates[marks->gate_count++] = (struct gate){
            lock, creator, child, sole_family(order, child), sheltered_by(order, creator, lock),
            EMPTY};
    }
}

struct marks *marks_new(struct walker *walker)
{
    const struct resolved *program = walker->program;
    struct marks *marks = NEW(walker->pool, struct marks, 1);
    ids waits = {0};
    marks->order = walker->order;
    marks->sets = walker->sets;
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (op->action == DO_BARRIER && row_size(&walker->paths->of_block, block) > 0)
            PUSH(walker->pool, waits, block);
        else if (op->action == DO_ONCE)
            add_once(marks, walker, op);
    }
    find_barriers(marks, walker, &waits);
    for (thread_id thread = 1; thread < program->threads.count; thread++)
        add_gates(marks, thread);
    return marks;
}

bool marks_matter(const struct marks *marks)
{
    return marks->relevant != 0;
}

uint64_t marks_relevant(const struct marks *marks, uint64_t all)
{
    return all & marks->relevant;
}

uint64_t marks_at_start(const struct marks *marks, thread_id thread, uint64_t creator)
{
    uint64_t start = (creator & ~WAITS) | 1 | bit(ORDINARY_BIT);
    for (uint32_t i = 0; i < marks->gate_count; i++) {
        start &= ~bit(OPENED_BITS + i);
        start |= thread == marks->gates[i].child ? bit(UNPASSED_BITS + i) : 0;
    }
    return start & marks->relevant;
}

static void pass_gate(struct walk *walk, struct gate *gate, uint32_t number)
{
    const struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    const state_id after = walker->paths->nodes.at[walk->node].after;
    uint64_t *marks = &walk->state.knowledge.marks;
    if (after == NO_STATE)
        return;
    const struct lock_state *state = lock_state(&walker->paths->histories, after);
    const set_id running = walker->order->phases.at[walker->order->phase_after[walk->node]].others;
    if (op->action == DO_ACQUIRE && set_has(walker->sets, state->held, gate->lock))
        *marks &= ~bit(UNPASSED_BITS + number);
    if (walk->context->thread != gate->creator)
        return;
    if (!set_has(walker->sets, state->exclusive, gate->lock) &&
        set_meets(walker->sets, running, walker->order->family[gate->child]))
        *marks |= bit(OPENED_BITS + number);
    if (*marks & bit(OPENED_BITS + number))
        gate->exposed = set_union(walker->sets, gate->exposed, running);
}

void marks_pass(struct walk *walk)
{
    struct marks *marks = walk->walker->marks;
    const struct op *op = walk_op(walk);
    uint64_t *now = &walk->state.knowledge.marks;
    if (op->action == DO_BARRIER && set_meets(marks->sets, op->objects, marks->barriers)) {
        const uint64_t next = (*now & WAITS) << 1;
        *now = (*now & ~WAITS) | bit(ORDINARY_BIT) | (next & WAITS) |
               (next & ~WAITS ? bit(FIRST_WAITS) : 0);
    }
    if (op->action == DO_ONCE && op->flags & IS_SURE) {
        const uint32_t number = once_number(marks, set_only(marks->sets, op->objects));
        *now &= number == NONE ? ALL_MARKS : ~bit(ONCE_BITS + number);
    }
    for (uint32_t i = 0; i < marks->gate_count; i++)
        pass_gate(walk, &marks->gates[i], i);
}

/* The value that a guard shows not to be zero, or NO_EXPR. */
static expr_id shown_nonzero(const struct survey *survey, const struct step *guard)
{
    const expr_id origin = survey_origin(survey, guard->value);
    const struct expr *test = flow_expr(survey->flow, origin);
    const bool is_negated = guard->flags & STEP_NEGATED;
    int64_t constant;
    if (test->kind != EXPR_BINARY)
        return is_negated ? NO_EXPR : origin;
    if ((test->op != OP_EQUAL && test->op != OP_NOT_EQUAL) ||
        !survey_constant(survey, NULL, test->right, &constant))
        return NO_EXPR;
    const bool is_equal = (test->op == OP_EQUAL) != is_negated;
    return is_equal == (constant != 0) ? survey_origin(survey, test->left) : NO_EXPR;
}

void marks_pass_guard(struct walk *walk, const struct step *guard)
{
    const struct walker *walker = walk->walker;
    const expr_id value = walker->marks->barriers ? shown_nonzero(walker->survey, guard) : NO_EXPR;
    const struct step *call = value == NO_EXPR ? NULL : survey_definition(walker->flow, value);
    if (!call || call->kind != STEP_CALL || flow_callee(walker->flow, call) == NO_FUNCTION)
        return;
    for (const struct step *between = call + 1; between <= guard; between++)
        if (between->kind == STEP_CALL || between->flags & STEP_LOOP_HEAD)
            return;
    const struct ops ops = instance_ops(walker->program, walk_op(walk)->instance);
    for (uint32_t i = 0; i < ops.count; i++) {
        const struct op *op = &walker->program->ops.at[ops.at[i]];
        if (op->action == DO_BARRIER && flow_step(walker->flow, op->step) == call &&
            set_meets(walker->sets, op->objects, walker->marks->barriers))
            walk->state.knowledge.marks &= ~bit(ORDINARY_BIT);
    }
}

void marks_give_up(struct marks *marks)
{
    for (uint32_t i = 0; i < marks->gate_count; i++)
        marks->gates[i].exposed = marks->gates[i].sheltered;
}

struct stand {
    uint64_t marks;
    thread_id thread;
    const struct lock_state *locks;
};

static bool is_sheltered_from(const struct marks *marks, const struct gate *gate,
                              struct stand other)
{
    if (other.thread != gate->creator && set_has(marks->sets, other.locks->held, gate->lock))
        return true;
    for (const struct gate *rival = marks->gates; rival < marks->gates + marks->gate_count; rival++)
        if (rival->lock == gate->lock && rival->creator != gate->creator &&
            set_has(marks->sets, rival->sheltered, other.thread))
            return true;
    return false;
}

static bool comes_first(const struct marks *marks, struct stand a, struct stand b)
{
    for (uint32_t i = 0; i < marks->once_count; i++)
        if (!(b.marks & bit(ONCE_BITS + i)) &&
            set_has(marks->sets, a.locks->exclusive, marks->onces[i]))
            return true;
    for (uint32_t i = 0; i < marks->gate_count; i++) {
        const struct gate *gate = &marks->gates[i];
        const bool is_sheltered = set_has(marks->sets, gate->sheltered, a.thread);
        const bool is_shut = a.thread == gate->creator
                                 ? !(a.marks & bit(OPENED_BITS + i))
                                 : is_sheltered && !set_has(marks->sets, gate->exposed, a.thread);
        if ((is_sheltered && is_sheltered_from(marks, gate, b)) ||
            (is_shut && !(b.marks & bit(UNPASSED_BITS + i)) &&
             set_has(marks->sets, gate->family, b.thread)))
            return true;
    }
    return false;
}

bool marks_order(const struct marks *marks, uint64_t first, situation_id here, uint64_t second,
                 situation_id there)
{
    const struct stand a = {first, phase_in(marks->order, here)->thread,
                            locks_in(marks->order, here)},
                       b = {second, phase_in(marks->order, there)->thread,
                            locks_in(marks->order, there)};
    if ((!(first & second & WAITS) || !((first | second) & bit(ORDINARY_BIT))) &&
        set_has(marks->sets, marks->waiters, a.thread) &&
        set_has(marks->sets, marks->waiters, b.thread))
        return true;
    return comes_first(marks, a, b) || comes_first(marks, b, a);
}
