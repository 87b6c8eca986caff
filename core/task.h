/* A task is one thread's unit of work: it owns memory pools and carries the way out of a failure.
 *
 * Nothing below the public interface returns errors for lack of memory or time. It calls task_fail,
 * which unwinds to task_run; all memory is in pools, so nothing leaks on the way. */
#ifndef CORE_TASK_H
#define CORE_TASK_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum fault { FAULT_NONE, FAULT_INPUT, FAULT_USAGE, FAULT_LIMIT, FAULT_CANCELLED };

enum { MESSAGE_SIZE = 1024 };

struct limits {
    double deadline;       /* on the task_clock; 0 for none */
    uint64_t memory_bytes; /* peak resident size of the process; 0 for none */
    bool (*cancelled)(void *context);
    void (*progress)(void *context, const char *phase, uint32_t done, uint32_t total);
    void *context;
};

struct pool;

/* Zero, with `limits` filled in, is a ready task. */
struct task {
    struct limits limits;
    enum fault fault;
    char message[MESSAGE_SIZE];
    jmp_buf *escape;
    struct pool *pools;
    uint32_t ticks;
};

/* Calls work(argument). False if it failed, with `fault` and `message` set. Calls may nest. */
bool task_run(struct task *task, void (*work)(void *argument), void *argument);
_Noreturn void task_fail(struct task *task, enum fault fault, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Fails if a limit has passed or the user has cancelled. Costs a system call. */
void task_check(struct task *task);

/* For inner loops: a task_check now and then. */
static inline void task_tick(struct task *task)
{
    if ((++task->ticks & 0x3fff) == 0)
        task_check(task);
}

void task_progress(struct task *task, const char *phase, uint32_t done, uint32_t total);

/* Frees every pool that the task still has. */
void task_release(struct task *task);

double task_clock(void);          /* monotonic seconds */
double task_cpu_seconds(void);    /* of the whole process */
double task_thread_seconds(void); /* of the calling thread */

/* A pool frees all its memory at once. It is used by its task's thread alone. */
struct pool *pool_new(struct task *task);
void pool_free(struct pool *pool);
struct task *pool_task(const struct pool *pool);
void pool_move(struct pool *pool, struct task *task);

/* Zeroed memory that lives as long as the pool. */
void *pool_alloc(struct pool *pool, size_t count, size_t size) __attribute__((returns_nonnull));
void *pool_copy(struct pool *pool, const void *source, size_t count, size_t size)
    __attribute__((returns_nonnull));
char *pool_format(struct pool *pool, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));

/* As realloc and free, for blocks that grow. New bytes are not zeroed. */
void *pool_resize(struct pool *pool, void *block, size_t bytes) __attribute__((returns_nonnull));
void pool_drop(struct pool *pool, void *block);

#define NEW(pool, type, count) ((type *)pool_alloc(pool, count, sizeof(type)))

#endif
