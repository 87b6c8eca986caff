/* Failure, limits and memory pools. */
#include "core/task.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

enum { FIRST_CHUNK = 1 << 10, LAST_CHUNK = 1 << 18, ALIGNMENT = 16 };

/* The header of each malloc'd block; its size keeps what follows aligned. */
struct link {
    struct link *previous, *next;
};

struct pool {
    struct task *task;
    struct pool *previous, *next;
    struct link blocks;
    char *space;
    size_t room, chunk;
};

bool task_run(struct task *task, void (*work)(void *argument), void *argument)
{
    jmp_buf escape;
    jmp_buf *const outer = task->escape;
    task->escape = &escape;
    task->fault = FAULT_NONE;
    if (setjmp(escape) == 0)
        work(argument);
    task->escape = outer;
    return task->fault == FAULT_NONE;
}

void task_fail(struct task *task, enum fault fault, const char *format, ...)
{
    char message[MESSAGE_SIZE]; /* the arguments may quote the previous message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(task->message, message, strlen(message) + 1);
    task->fault = fault;
    longjmp(*task->escape, 1);
}

static double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double task_clock(void)
{
    return seconds_on(CLOCK_MONOTONIC);
}

double task_cpu_seconds(void)
{
    return seconds_on(CLOCK_PROCESS_CPUTIME_ID);
}

double task_thread_seconds(void)
{
    return seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

void task_check(struct task *task)
{
    const struct limits *limits = &task->limits;
    struct rusage usage;
    if (limits->cancelled && limits->cancelled(limits->context))
        task_fail(task, FAULT_CANCELLED, "cancelled");
    if (limits->deadline > 0 && task_clock() > limits->deadline)
        task_fail(task, FAULT_LIMIT, "the time limit was reached");
    if (limits->memory_bytes && getrusage(RUSAGE_SELF, &usage) == 0 &&
        (uint64_t)usage.ru_maxrss * 1024 > limits->memory_bytes)
        task_fail(task, FAULT_LIMIT, "the memory limit was reached");
}

void task_progress(struct task *task, const char *phase, uint32_t done, uint32_t total)
{
    if (task->limits.progress)
        task->limits.progress(task->limits.context, phase, done, total);
    task_check(task);
}

static _Noreturn void out_of_memory(struct task *task)
{
    task_fail(task, FAULT_LIMIT, "out of memory");
}

static void attach(struct pool *pool, struct task *task)
{
    pool->task = task;
    pool->previous = NULL;
    pool->next = task->pools;
    if (task->pools)
        task->pools->previous = pool;
    task->pools = pool;
}

static void detach(struct pool *pool)
{
    *(pool->previous ? &pool->previous->next : &pool->task->pools) = pool->next;
    if (pool->next)
        pool->next->previous = pool->previous;
}

struct pool *pool_new(struct task *task)
{
    struct pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        out_of_memory(task);
    pool->blocks = (struct link){&pool->blocks, &pool->blocks};
    pool->chunk = FIRST_CHUNK;
    attach(pool, task);
    return pool;
}

static void destroy(struct pool *pool)
{
    for (struct link *block = pool->blocks.next, *next; block != &pool->blocks; block = next) {
        next = block->next;
        free(block);
    }
    free(pool);
}

void pool_free(struct pool *pool)
{
    if (!pool)
        return;
    detach(pool);
    destroy(pool);
}

void task_release(struct task *task)
{
    for (struct pool *pool = task->pools, *next; pool; pool = next) {
        next = pool->next;
        destroy(pool);
    }
    task->pools = NULL;
}

struct task *pool_task(const struct pool *pool)
{
    return pool->task;
}

void pool_move(struct pool *pool, struct task *task)
{
    detach(pool);
    attach(pool, task);
}

static void *adopt(struct pool *pool, struct link *block)
{
    if (!block)
        out_of_memory(pool->task);
    *block = (struct link){&pool->blocks, pool->blocks.next};
    block->previous->next = block->next->previous = block;
    return block + 1;
}

void *pool_alloc(struct pool *pool, size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        out_of_memory(pool->task);
#ifdef __SANITIZE_ADDRESS__
    const bool alone = true; /* so that each allocation has its own red zones */
#else
    const bool alone = bytes >= pool->chunk / 4;
#endif
    if (alone)
        return adopt(pool, calloc(1, sizeof(struct link) + bytes));
    bytes = (bytes + ALIGNMENT - !!bytes) / ALIGNMENT * ALIGNMENT;
    if (bytes > pool->room) {
        pool->space = adopt(pool, calloc(1, sizeof(struct link) + pool->chunk));
        pool->room = pool->chunk;
        pool->chunk *= pool->chunk < LAST_CHUNK ? 2 : 1;
    }
    pool->room -= bytes;
    pool->space += bytes;
    return pool->space - bytes;
}

void *pool_copy(struct pool *pool, const void *source, size_t count, size_t size)
{
    void *copy = pool_alloc(pool, count, size);
    return count ? memcpy(copy, source, count * size) : copy;
}

char *pool_format(struct pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    const size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = pool_alloc(pool, size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void *pool_resize(struct pool *pool, void *block, size_t bytes)
{
    if (!block)
        return adopt(pool, malloc(sizeof(struct link) + bytes));
    struct link *moved = realloc((struct link *)block - 1, sizeof(struct link) + bytes);
    if (!moved)
        out_of_memory(pool->task);
    moved->previous->next = moved->next->previous = moved;
    return moved + 1;
}

void pool_drop(struct pool *pool, void *block)
{
    (void)pool;
    if (!block)
        return;
    struct link *link = (struct link *)block - 1;
    link->previous->next = link->next;
    link->next->previous = link->previous;
    free(link);
}
