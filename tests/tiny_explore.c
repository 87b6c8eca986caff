/* Runs a compiled program of tiny_c.h under every schedule, and notes what the runs show.
 *
 * A thread can be interrupted before each access to shared memory and each call that may wait. Its
 * other steps commute with those of other threads, or only let them go on, so it takes them at
 * once. A state is remembered by a 64-bit hash; a collision could lose a fact, but not invent one.
 */
#include "core/table.h"
#include "tests/tiny_c.h"

#include <string.h>

enum { THREADS = 7, THREAD_CELLS = 80, STACK_DEPTH = 25, MOST_STATES = 60000, MOST_STEPS = 2000 };

enum { ARRIVAL = 16, LIBRARY = THREADS };

/* A lock's value is 0, its owner's number plus 1, or minus a bit for each reader. A barrier's
 * is its size plus ARRIVAL for each arrival. A once-control's is 1 while its routine runs, then 2.
 */
struct cell {
    int value : 16;
    unsigned line : 9, writer : 3; /* of the last write; LIBRARY initialises locks and their like */
    unsigned is_live : 1, is_set : 1;
    unsigned is_first : 1;  /* of a variable or heap block */
    unsigned is_shared : 1; /* static, or its block's address has left the thread */
};

enum status { RUNNING, ENDED, JOINED, STOPPED };

/* Its frames grow up from its first cell, and its heap blocks down from its last. */
struct thread {
    int16_t status, next, frame, frame_end, heap, calls, depth;
    int16_t stack[STACK_DEPTH];
};

/* Only the cells of the threads that exist are copied and hashed. */
struct state {
    int64_t thread_count;
    struct thread threads[THREADS];
    struct cell cells[TINY_STATIC_CELLS + THREADS * THREAD_CELLS];
};

struct explorer {
    struct pool *pool;
    const struct tiny_instruction *code;
    int static_cells;
    struct tiny_runs runs;
    struct map known_facts, known_states;
    VEC(struct state) pending;
};

/* One thread of one state. */
struct runner {
    struct explorer *explorer;
    struct state *state;
    struct thread *thread;
    int number;
};

static struct runner runner_of(struct explorer *explorer, struct state *state, int number)
{
    return (struct runner){explorer, state, &state->threads[number], number};
}

static const struct tiny_instruction *next_of(const struct runner *r)
{
    return &r->explorer->code[r->thread->next];
}

/* Whether the key is new. */
static bool remember(struct pool *pool, struct map *known, uint64_t key)
{
    uint32_t *slot = map_at(pool, known, key);
    const bool is_new = *slot == NONE;
    *slot = 0;
    return is_new;
}

static void note(const struct runner *r, enum tiny_fact_kind kind, uint32_t other)
{
    struct explorer *explorer = r->explorer;
    const uint32_t at = (uint32_t)r->thread->next;
    if (remember(explorer->pool, &explorer->known_facts, (uint64_t)kind << 32 | at << 16 | other))
        PUSH(explorer->pool, explorer->runs.facts, (struct tiny_fact){kind, at, other});
}

static void stop_at_undefined(const struct runner *r)
{
    r->thread->status = STOPPED;
    r->explorer->runs.meets_undefined = true;
}

static void stop_at_limit(const struct runner *r)
{
    r->thread->status = STOPPED;
    r->explorer->runs.meets_limit = true;
}

/* ---- The stack and memory -------------------------------------------------------------------- */

static void push(const struct runner *r, int value)
{
    r->thread->stack[r->thread->depth++] = (int16_t)value;
}

static int pop(const struct runner *r)
{
    const int value = r->thread->stack[--r->thread->depth];
    r->thread->stack[r->thread->depth] = 0;
    return value;
}

static int peek(const struct runner *r, int below)
{
    return r->thread->stack[r->thread->depth - 1 - below];
}

static int argument(const struct runner *r, int index)
{
    return peek(r, next_of(r)->operand - 1 - index);
}

static int first_cell(const struct explorer *explorer, int64_t thread)
{
    return explorer->static_cells + (int)thread * THREAD_CELLS;
}

/* NULL unless it is alive. */
static struct cell *cell_at(const struct runner *r, int address)
{
    const int index = address - TINY_FIRST_ADDRESS;
    if (index < 0 || index >= first_cell(r->explorer, r->state->thread_count))
        return NULL;
    return r->state->cells[index].is_live ? &r->state->cells[index] : NULL;
}

static int block_start(const struct runner *r, int address)
{
    while (!cell_at(r, address)->is_first)
        address--;
    return address;
}

static int block_size(const struct runner *r, int start)
{
    int size = 1;
    while (cell_at(r, start + size) && !cell_at(r, start + size)->is_first)
        size++;
    return size;
}

static bool is_heap_block(const struct runner *r, int address)
{
    const int index = address - TINY_FIRST_ADDRESS, offset = index - r->explorer->static_cells;
    return cell_at(r, address) && cell_at(r, address)->is_first && offset >= 0 &&
           index >= r->state->threads[offset / THREAD_CELLS].heap;
}

static void share(const struct runner *r, int address)
{
    if (!cell_at(r, address) || cell_at(r, address)->is_shared)
        return;
    const int start = block_start(r, address), size = block_size(r, start);
    for (int i = 0; i < size; i++)
        cell_at(r, start + i)->is_shared = true;
    for (int i = 0; i < size; i++)
        share(r, cell_at(r, start + i)->value);
}

static void begin_block(struct cell *cells, int size, bool is_set, bool is_shared)
{
    for (int i = 0; i < size; i++)
        cells[i] = (struct cell){
            .is_live = true, .is_set = is_set, .is_first = i == 0, .is_shared = is_shared};
}

static void write_cell(const struct runner *r, struct cell *cell, int value)
{
    cell->value = (int16_t)value;
    cell->line = next_of(r)->line % TINY_LINES;
    cell->writer = (unsigned)r->number & 7;
    cell->is_set = true;
    if (cell->is_shared)
        share(r, value);
}

static int read_cell(const struct runner *r, const struct cell *cell)
{
    if (cell->writer != LIBRARY)
        note(r, cell->line && cell->writer != r->number ? FACT_REMOTE_PAIR : FACT_PAIR, cell->line);
    if (!cell->is_set || cell->writer == LIBRARY)
        stop_at_undefined(r);
    return cell->value;
}

/* False for a lock or its like that is not initialised, or that the program has overwritten. */
static bool is_intact(const struct cell *cell)
{
    return cell->is_set && (cell->line == 0 || cell->writer == LIBRARY);
}

/* The memory that a thread's next step touches; `size` is 0 if there is none. */
struct access {
    int address, size;
    bool writes, is_atomic;
};

static struct access access_of(const struct runner *r)
{
    const enum tiny_op op = next_of(r)->op;
    struct access access = {.writes = op != OP_LOAD && op != OP_ATOMIC_LOAD,
                            .is_atomic = op >= OP_ATOMIC_LOAD};
    if (op == OP_LOAD || op == OP_STORE)
        access.address = peek(r, op == OP_STORE);
    else if (op == OP_FREE || op == OP_CREATE || access.is_atomic)
        access.address = argument(r, 0);
    if (op != OP_FREE)
        access.size = cell_at(r, access.address) != NULL;
    else if (is_heap_block(r, access.address))
        access.size = block_size(r, access.address);
    return access;
}

/* ---- Steps ----------------------------------------------------------------------------------- */

static int apply(int token, int left, int right)
{
    switch (token) {
    case '+':
        return left + right;
    case '-':
        return left - right;
    case '*':
        return left * right;
    case '%':
        return right ? left % right : 0;
    case '&':
        return left & right;
    case '<':
        return left < right;
    case '>':
        return left > right;
    case TINY_PAIR('<', '='):
        return left <= right;
    case TINY_PAIR('>', '='):
        return left >= right;
    default:
        return (left == right) == (token == TINY_PAIR('=', '='));
    }
}

static void run_index(const struct runner *r, const struct tiny_instruction *step)
{
    const int index = pop(r), from = pop(r), to = from + index * step->operand;
    bool is_inside = cell_at(r, from) && (!step->size || (index >= 0 && index < step->size));
    for (int at = MIN(from, to) + 1; is_inside && at <= MAX(from, to); at++)
        is_inside = cell_at(r, at) && !cell_at(r, at)->is_first;
    if (!is_inside)
        stop_at_undefined(r);
    push(r, to);
}

static bool is_function(const struct runner *r, int value)
{
    return value >= TINY_FIRST_FUNCTION &&
           r->explorer->code[value - TINY_FIRST_FUNCTION].op == OP_ENTER;
}

/* Puts the way back under the arguments, in the function's place. */
static void run_call(const struct runner *r, int count)
{
    struct thread *thread = r->thread;
    int16_t *callee = &thread->stack[thread->depth - count - 1];
    if (!is_function(r, *callee)) {
        stop_at_undefined(r);
        return;
    }
    const int entry = *callee - TINY_FIRST_FUNCTION;
    memmove(callee + 2, callee + 1, (size_t)count * sizeof *callee);
    callee[0] = thread->next;
    callee[1] = thread->frame;
    thread->depth++;
    thread->calls++;
    thread->next = (int16_t)(entry - 1);
}

static bool frame_is_shared(const struct runner *r)
{
    for (int i = r->thread->frame; i < r->thread->frame_end; i++)
        if (r->state->cells[i].is_shared)
            return true;
    return false;
}

/* A frame that was shared is not used again, so that a pointer into it stays dangling. The return
 * of `main` would end the process, so the runs that go on are those in which it is still to come.
 */
static void run_return(const struct runner *r)
{
    struct thread *thread = r->thread;
    if (r->number == 0 && thread->calls == 0) {
        thread->status = STOPPED;
        return;
    }
    const bool was_shared = frame_is_shared(r);
    for (int i = thread->frame; i < thread->frame_end; i++)
        r->state->cells[i] = (struct cell){.is_shared = was_shared};
    if (!was_shared)
        thread->frame_end = thread->frame;
    if (thread->calls-- == 0) {
        thread->status = ENDED;
        share(r, peek(r, 0));
        return;
    }
    const int result = pop(r);
    thread->frame = (int16_t)pop(r);
    thread->next = (int16_t)pop(r);
    push(r, result);
}

static void run_declare(const struct runner *r, const struct tiny_instruction *step)
{
    struct cell *cells = &r->state->cells[r->thread->frame + step->operand];
    if (cells->is_shared)
        stop_at_limit(r);
    else
        begin_block(cells, step->size, false, false);
    if (step->op == OP_PARAMETER)
        write_cell(r, cells, pop(r));
}

static int allocate(const struct runner *r, int size, bool is_zeroed)
{
    if (size < 1 || r->thread->heap - size < r->thread->frame_end) {
        stop_at_limit(r);
        return 0;
    }
    r->thread->heap = (int16_t)(r->thread->heap - size);
    begin_block(&r->state->cells[r->thread->heap], size, is_zeroed, false);
    return TINY_FIRST_ADDRESS + r->thread->heap;
}

static void run_free(const struct runner *r, struct cell *cell, int address)
{
    if (is_heap_block(r, address))
        memset(cell, 0, (size_t)block_size(r, address) * sizeof *cell);
    else
        stop_at_undefined(r);
}

static struct runner add_thread(struct explorer *explorer, struct state *state, int entry)
{
    const int first = first_cell(explorer, state->thread_count);
    const struct runner r = runner_of(explorer, state, (int)state->thread_count++);
    *r.thread = (struct thread){.next = (int16_t)entry,
                                .frame_end = (int16_t)first,
                                .heap = (int16_t)(first + THREAD_CELLS)};
    memset(&state->cells[first], 0, THREAD_CELLS * sizeof *state->cells);
    return r;
}

static void run_create(const struct runner *r, struct cell *handle)
{
    if (r->state->thread_count == THREADS) {
        stop_at_limit(r);
    } else if (!is_function(r, argument(r, 2))) {
        stop_at_undefined(r);
    } else {
        const struct runner child =
            add_thread(r->explorer, r->state, argument(r, 2) - TINY_FIRST_FUNCTION);
        push(&child, argument(r, 3));
        share(r, argument(r, 3));
        write_cell(r, handle, child.number);
    }
}

/* NULL if the handle of the join is not that of another thread. */
static struct thread *joined_thread(const struct runner *r)
{
    const int handle = argument(r, 0);
    const bool is_valid = handle > 0 && handle < r->state->thread_count && handle != r->number;
    return is_valid ? &r->state->threads[handle] : NULL;
}

static void run_join(const struct runner *r)
{
    struct thread *other = joined_thread(r);
    if (!other || other->status != ENDED) {
        stop_at_undefined(r);
        return;
    }
    other->status = JOINED;
    if (cell_at(r, argument(r, 1)))
        write_cell(r, cell_at(r, argument(r, 1)), other->stack[0]);
}

/* A try may fail though the lock is free. */
static int run_synchronisation(const struct runner *r, enum tiny_op op, struct cell *cell,
                               int choice)
{
    enum { BUSY = 16 };
    const int value = cell->value, owner = r->number + 1, reader = 1 << r->number;
    const bool is_reader = value < 0 && -value & reader;
    if (!is_intact(cell) || (op == OP_UNLOCK && value != owner && !is_reader))
        stop_at_undefined(r);
    else if (op == OP_READ_LOCK && is_reader)
        stop_at_limit(r);
    else if (op == OP_TRY_LOCK && (value || choice))
        return BUSY;
    else if (op == OP_LOCK || op == OP_TRY_LOCK)
        cell->value = (int16_t)owner;
    else if (op == OP_READ_LOCK)
        cell->value = (int16_t)(value - reader);
    else if (op == OP_UNLOCK)
        cell->value = (int16_t)(is_reader ? value + reader : 0);
    else
        cell->value = (int16_t)(op == OP_POST ? value + 1 : value - 1);
    return 0;
}

static void run_initialize(const struct runner *r, struct cell *cell, int value)
{
    const bool may_be_in_use = cell->value != 0 || (cell->is_shared && r->state->thread_count > 1);
    if (may_be_in_use) {
        stop_at_undefined(r);
        return;
    }
    write_cell(r, cell, value);
    cell->writer = LIBRARY;
}

static int run_arrive(const struct runner *r, struct cell *barrier)
{
    const int size = barrier->value % ARRIVAL, earlier = barrier->value / ARRIVAL;
    if (size < 1) {
        stop_at_undefined(r);
        return 0;
    }
    barrier->value = (int16_t)(barrier->value + ARRIVAL);
    return (earlier / size + 1) * size;
}

/* A call whose first argument points to `cell`. */
static int run_call_on(const struct runner *r, enum tiny_op op, struct cell *cell, int choice)
{
    const int last = peek(r, 0);
    int old = 0;
    switch (op) {
    case OP_FREE:
        run_free(r, cell, last);
        return 0;
    case OP_CREATE:
        run_create(r, cell);
        return 0;
    case OP_INITIALIZE:
        run_initialize(r, cell, last);
        return 0;
    case OP_ONCE:
        old = cell->value;
        cell->value = old ? 2 : 1;
        return !old;
    case OP_ARRIVE:
        return run_arrive(r, cell);
    case OP_DEPART:
        return 0;
    case OP_ATOMIC_STORE:
        write_cell(r, cell, last);
        return 0;
    case OP_ATOMIC_LOAD:
        return read_cell(r, cell);
    case OP_ATOMIC_EXCHANGE:
    case OP_ATOMIC_ADD:
        old = read_cell(r, cell);
        if (r->thread->status == RUNNING)
            write_cell(r, cell, op == OP_ATOMIC_ADD ? old + last : last);
        return old;
    default:
        return run_synchronisation(r, op, cell, choice);
    }
}

static int run_builtin(const struct runner *r, enum tiny_op op, int choice)
{
    if (op == OP_FLIP || op == OP_IGNORE)
        return choice;
    const int first = argument(r, 0);
    if (op == OP_MALLOC || op == OP_CALLOC)
        return allocate(r, op == OP_CALLOC ? first * argument(r, 1) : first, op == OP_CALLOC);
    if (op == OP_ASSERT) {
        if (!first) {
            note(r, FACT_FAILURE, 0);
            r->thread->status = STOPPED;
        }
    } else if (op == OP_JOIN) {
        run_join(r);
    } else if (cell_at(r, first)) {
        return run_call_on(r, op, cell_at(r, first), choice);
    } else if (op != OP_FREE || first) {
        stop_at_undefined(r);
    }
    return 0;
}

static void run_access(const struct runner *r, bool is_store)
{
    const int value = is_store ? pop(r) : 0;
    struct cell *cell = cell_at(r, pop(r));
    if (!cell)
        stop_at_undefined(r);
    else if (is_store)
        write_cell(r, cell, value);
    push(r, cell && !is_store ? read_cell(r, cell) : value);
}

static void run_enter(const struct runner *r, int size)
{
    r->thread->frame = r->thread->frame_end;
    if (r->thread->frame + size > r->thread->heap)
        stop_at_limit(r);
    else
        r->thread->frame_end = (int16_t)(r->thread->frame + size);
}

/* `choice` is 0 or 1, for a step that can go two ways. */
static void run_step(const struct runner *r, int choice)
{
    const struct tiny_instruction *step = next_of(r);
    int value = 0;
    switch (step->op) {
    case OP_PUSH:
        push(r, step->operand);
        break;
    case OP_LOCAL:
        push(r, TINY_FIRST_ADDRESS + r->thread->frame + step->operand);
        break;
    case OP_DECLARE:
    case OP_PARAMETER:
        run_declare(r, step);
        break;
    case OP_DUPLICATE:
        push(r, peek(r, 0));
        break;
    case OP_DROP:
        pop(r);
        break;
    case OP_BINARY:
        value = pop(r);
        push(r, apply(step->operand, pop(r), value));
        break;
    case OP_INDEX:
        run_index(r, step);
        break;
    case OP_JUMP:
    case OP_JUMP_UNLESS:
        if (step->op == OP_JUMP || !pop(r))
            r->thread->next = (int16_t)(step->operand - 1);
        break;
    case OP_CALL:
        run_call(r, step->operand);
        break;
    case OP_ENTER:
        run_enter(r, step->size);
        break;
    case OP_RETURN:
        run_return(r);
        break;
    case OP_LOAD:
    case OP_STORE:
        run_access(r, step->op == OP_STORE);
        break;
    default:
        value = run_builtin(r, step->op, choice);
        for (int i = 0; i < step->operand; i++)
            pop(r);
        push(r, value);
    }
    r->thread->next++;
}

/* ---- Schedules ------------------------------------------------------------------------------- */

static bool waits_on_cell(enum tiny_op op)
{
    return op == OP_LOCK || op == OP_READ_LOCK || op == OP_WAIT || op == OP_ONCE || op == OP_DEPART;
}

static bool can_be_interrupted(const struct runner *r)
{
    const enum tiny_op op = next_of(r)->op;
    if (op < OP_RETURN)
        return false;
    if (op == OP_RETURN)
        return frame_is_shared(r);
    if (op == OP_FLIP || op == OP_JOIN || op == OP_TRY_LOCK || op == OP_ARRIVE || waits_on_cell(op))
        return true;
    const struct access access = access_of(r);
    return access.size > 0 && cell_at(r, access.address)->is_shared;
}

static bool must_wait(const struct runner *r)
{
    const enum tiny_op op = next_of(r)->op;
    if (op == OP_JOIN) {
        const struct thread *other = joined_thread(r);
        return other && (other->status == RUNNING || other->status == STOPPED);
    }
    if (!waits_on_cell(op))
        return false;
    const struct cell *cell = cell_at(r, argument(r, 0));
    if (!cell || !is_intact(cell))
        return false;
    if (op == OP_ONCE)
        return cell->value == 1;
    if (op == OP_DEPART)
        return cell->value / ARRIVAL < argument(r, 1);
    return op == OP_WAIT ? cell->value == 0 : op == OP_LOCK ? cell->value != 0 : cell->value > 0;
}

/* Runs a thread up to the next step before which it can be interrupted. */
static void settle(const struct runner *r)
{
    for (uint32_t steps = 0; r->thread->status == RUNNING; steps++) {
        if (steps == MOST_STEPS || r->thread->depth == STACK_DEPTH)
            stop_at_limit(r);
        else if (can_be_interrupted(r))
            return;
        else
            run_step(r, 0);
    }
}

/* The one thread for which this one waits, or -1. */
static int awaited_by(const struct runner *r)
{
    if (r->thread->status != RUNNING || !must_wait(r))
        return -1;
    const enum tiny_op op = next_of(r)->op;
    if (op == OP_LOCK || op == OP_READ_LOCK)
        return MAX(cell_at(r, argument(r, 0))->value - 1, -1);
    return op == OP_JOIN ? argument(r, 0) : -1;
}

static void note_deadlock(const struct runner *r)
{
    int at = awaited_by(r);
    for (int hops = 0; at >= 0 && at != r->number && hops < THREADS; hops++) {
        const struct runner other = runner_of(r->explorer, r->state, at);
        at = awaited_by(&other);
    }
    if (at == r->number && next_of(r)->op != OP_JOIN)
        note(r, FACT_DEADLOCK, 0);
}

static void note_faults(struct explorer *explorer, struct state *state)
{
    struct access accesses[THREADS] = {0};
    for (int i = 0; i < state->thread_count; i++) {
        const struct runner r = runner_of(explorer, state, i);
        if (r.thread->status != RUNNING)
            continue;
        note_deadlock(&r);
        const struct access a = accesses[i] = access_of(&r);
        for (int j = 0; a.size > 0 && j < i; j++) {
            const struct access b = accesses[j];
            if (b.size > 0 && a.address < b.address + b.size && b.address < a.address + a.size &&
                (a.writes || b.writes) && !(a.is_atomic && b.is_atomic))
                note(&r, FACT_RACE, (uint32_t)state->threads[j].next);
        }
    }
}

static size_t size_of(const struct explorer *explorer, const struct state *state)
{
    return offsetof(struct state, cells) +
           (size_t)first_cell(explorer, state->thread_count) * sizeof(struct cell);
}

static uint64_t hash_of(const struct explorer *explorer, const struct state *state)
{
    uint64_t hash = 0;
    const size_t size = size_of(explorer, state);
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word;
        memcpy(&word, (const char *)state + at, sizeof word);
        if (word) {
            word = (word + at * 0x9e3779b97f4a7c15U) * 0xbf58476d1ce4e5b9U;
            word = (word ^ word >> 32) * 0x94d049bb133111ebU;
            hash += word ^ word >> 29;
        }
    }
    return hash;
}

/* Queues the state that follows from one thread's step, if it is new. */
static void add_successor(const struct runner *from, int choice)
{
    struct explorer *explorer = from->explorer;
    RESERVE(explorer->pool, explorer->pending, explorer->pending.count + 1);
    struct state *state = &explorer->pending.at[explorer->pending.count];
    memcpy(state, from->state, size_of(explorer, from->state));
    struct runner r = runner_of(explorer, state, from->number);
    run_step(&r, choice);
    settle(&r);
    for (int child = (int)from->state->thread_count; child < state->thread_count; child++) {
        r = runner_of(explorer, state, child);
        settle(&r);
    }
    explorer->pending.count +=
        remember(explorer->pool, &explorer->known_states, hash_of(explorer, state));
}

static void add_successors(struct explorer *explorer, struct state *state)
{
    for (int i = 0; i < state->thread_count; i++) {
        const struct runner r = runner_of(explorer, state, i);
        if (r.thread->status != RUNNING || must_wait(&r))
            continue;
        const enum tiny_op op = next_of(&r)->op;
        add_successor(&r, 0);
        if (op == OP_FLIP || op == OP_TRY_LOCK)
            add_successor(&r, 1);
    }
}

struct tiny_runs tiny_explore(struct pool *pool, const struct tiny_program *program)
{
    struct explorer explorer = {.pool = pool, .code = program->code.at};
    struct state state = {0};
    for (uint32_t i = 0; i < program->static_sizes.count; i++) {
        begin_block(&state.cells[explorer.static_cells], (int)program->static_sizes.at[i], true,
                    true);
        explorer.static_cells += (int)program->static_sizes.at[i];
    }
    explorer.static_cells += explorer.static_cells % 2; /* states are hashed by words */
    add_thread(&explorer, &state, (int)program->main);
    add_successors(&explorer, &state);
    for (; explorer.pending.count > 0 && explorer.runs.state_count < MOST_STATES;
         explorer.runs.state_count++) {
        const struct state *last = &POP(explorer.pending);
        memcpy(&state, last, size_of(&explorer, last));
        note_faults(&explorer, &state);
        add_successors(&explorer, &state);
    }
    explorer.runs.meets_limit |= explorer.pending.count > 0;
    return explorer.runs;
}
