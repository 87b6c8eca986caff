/* Runs a program under many seeded schedules, and prints each "READ WRITE KIND" that it saw: the
 * lines of a read and of the write that it got (0 for none), and 1 if another thread made that, or
 * 2 if the read was of a local. A run ends early where C leaves it undefined. */
#define OBSERVE
#include "observed.h"
#undef main

#define pthread_t system_thread
#define pthread_mutex_t system_mutex
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>
#undef pthread_t
#undef pthread_mutex_t

enum { SCHEDULES = 12, THREADS = 12, LINES = 512, CELLS = 1 << 14, STACK = 1 << 18, FUEL = 3000 };

static struct cell { const char *at; short line; char thread, owner, is_dead, is_locked; } cells[CELLS];
static struct thread {
    ucontext_t context;
    void *(*routine)(void *), *argument;
    int has_ended, is_joined, *own;
} threads[THREADS];
static int current, started = 1, fuel = FUEL, cell_count, patience;
static unsigned char (*seen)[LINES]; /* a bit for each kind */

int observed_main(void);
int below(int bound) { return rand() % bound; }
void sink(long value) { (void)value; }

static struct cell *cell_at(const char *at)
{
    size_t index = (size_t)at * 40503 % CELLS;
    while (cells[index].at && cells[index].at != at)
        index = (index + 1) % CELLS;
    cell_count += !cells[index].at;
    if ((size_t)at < 4096 || cells[index].is_dead || cell_count > CELLS / 2)
        _exit(0);
    cells[index].at = at;
    return &cells[index];
}

static void yield(int must)
{
    const int previous = current;
    if (!must && below(patience))
        return;
    do {
        if (fuel-- <= 0)
            _exit(0);
        current = below(started);
    } while (threads[current].has_ended);
    swapcontext(&threads[previous].context, &threads[current].context);
}

void *observed_read(const void *at, size_t size, int line)
{
    if (fuel-- <= 0)
        _exit(0);
    yield(0);
    for (size_t i = 0; i < size; i++) {
        const struct cell *cell = cell_at((const char *)at + i);
        seen[line][cell->line] |= 1 << (cell->line ? cell->thread != current : cell->owner > 0 ? 2 : 0);
    }
    return (void *)at;
}

void *observed_write(void *at, size_t size, int line)
{
    yield(0);
    for (size_t i = 0; i < size; i++) {
        cell_at((char *)at + i)->line = (short)line;
        cell_at((char *)at + i)->thread = (char)current;
    }
    return at;
}

void observed_copy(void *to, const void *from, size_t size, int line)
{
    struct node between;
    memmove(&between, observed_read(from, size, line), size);
    memmove(observed_write(to, size, line), &between, size);
}

/* Locals are never reused, so that a dangling pointer is noticed. Their size comes before them. */
static void *owned(size_t size, int sign)
{
    size_t *block = calloc(1, sizeof *block + size);
    *block++ = size;
    for (size_t i = 0; i < size; i++)
        cell_at((char *)block + i)->owner = (char)(sign * (current + 1));
    return block;
}

void *observed_local(size_t size) { return owned(size, 1); }

void observed_leave(void *variable)
{
    size_t *block = *(size_t **)variable;
    for (size_t i = 0; i < block[-1]; i++)
        cell_at((char *)block + i)->is_dead = 1;
}

int *observed_own(void)
{
    return threads[current].own ? threads[current].own : (threads[current].own = owned(sizeof(int), -1));
}

void observed_exit(void *result)
{
    threads[current].argument = result;
    threads[current].has_ended = 1;
    for (int i = 0; i < CELLS; i++)
        cells[i].is_dead |= abs(cells[i].owner) == current + 1;
    yield(1);
    abort();
}

static void begin(void) { observed_exit(threads[current].routine(threads[current].argument)); }

int observed_create(pthread_t *handle, const void *attributes, void *(*routine)(void *), void *argument)
{
    struct thread *thread = &threads[started];
    if (started == THREADS)
        _exit(0);
    *thread = (struct thread){.routine = routine, .argument = argument};
    getcontext(&thread->context);
    thread->context.uc_stack = (stack_t){.ss_sp = malloc(STACK), .ss_size = STACK};
    makecontext(&thread->context, begin, 0);
    *handle = started++;
    return 0;
}

int observed_join(pthread_t handle, void **result)
{
    if (!handle || threads[handle].is_joined++)
        _exit(0);
    while (!threads[handle].has_ended)
        yield(1);
    if (result)
        *result = threads[handle].argument;
    return 0;
}

int observed_trylock(pthread_mutex_t *lock)
{
    yield(0);
    return cell_at((char *)lock)->is_locked || !++cell_at((char *)lock)->is_locked;
}

int observed_lock(pthread_mutex_t *lock)
{
    while (observed_trylock(lock))
        yield(1);
    return 0;
}

int observed_unlock(pthread_mutex_t *lock) { return cell_at((char *)lock)->is_locked = 0; }

int main(void)
{
    seen = mmap(0, LINES * LINES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (int schedule = 0; schedule < SCHEDULES; schedule++) {
        if (fork() == 0) {
            srand(schedule + 1);
            patience = 1 << schedule % 5;
            alarm(10);
            _exit(observed_main());
        }
        wait(0);
    }
    for (int read = 0; read < LINES; read++)
        for (int write = 0; write < LINES; write++)
            for (int kind = 0; seen[read][write] >> kind; kind++)
                if (seen[read][write] >> kind & 1)
                    printf("%d %d %d\n", read, write, kind);
    return 0;
}
