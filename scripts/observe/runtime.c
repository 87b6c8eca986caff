/* Remembers the last write of each byte, and logs which of them each read sees.
 *
 * instrument.py inserts the calls. An access happens between observe_enter and observe_leave, so
 * that all threads' accesses are in one order. Where the writer is in doubt, nothing is logged. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

void observe_enter(void);
void observe_leave(void);
void observe_read(const unsigned char *at, size_t size, uint32_t site);
void observe_write(const unsigned char *at, size_t size, uint32_t site);
void observe_forget(const void *at, size_t size);
void observe_return(const char *frame);
void observe_passed(const unsigned char *at);

/* The linker's names for glibc's own functions. */
void system_free(void *block) __asm__("__libc_free");
void *system_realloc(void *block, size_t size) __asm__("__libc_realloc");

enum { BITS = 16, PAGE = 1 << BITS, PAIR_BITS = 22, WORD = 8 };

/* The value shows whether code without instrumentation has written the byte since. */
struct shadow {
    uint32_t site; /* 0 if unknown */
    uint32_t thread : 24, value : 8;
};

static struct shadow **directories[PAGE];
static uint64_t pairs[1 << PAIR_BITS]; /* a hash set */
static uint32_t pair_count, thread_count;
static atomic_flag is_busy = ATOMIC_FLAG_INIT;
static pthread_key_t ending;
static char *log_path;

static _Thread_local uint32_t self;
static _Thread_local volatile int depth; /* above 1 in a handler that interrupts an access */

static _Noreturn void fail(const char *cause)
{
    perror(cause);
    abort();
}

static void *new_pages(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        fail("observe: mmap");
    return pages;
}

/* NULL if its page has none and `makes` is false. */
static struct shadow *shadow_of(const void *at, bool makes)
{
    const uint64_t address = (uintptr_t)at;
    struct shadow ***directory = &directories[(address >> 2 * BITS) % PAGE];
    if (!*directory && makes)
        *directory = new_pages(PAGE * sizeof **directory);
    if (!*directory)
        return NULL;
    struct shadow **page = &(*directory)[(address >> BITS) % PAGE];
    if (!*page && makes)
        *page = new_pages(PAGE * sizeof **page);
    return *page ? &(*page)[address % PAGE] : NULL;
}

/* Each pair is written at once, since the program may crash or close every descriptor. */
static void log_pair(uint32_t read, uint32_t write, bool is_remote)
{
    const uint64_t key = (uint64_t)read << 32 | write << 1 | is_remote;
    size_t slot = key * 0x9e3779b97f4a7c15U >> (64 - PAIR_BITS);
    for (; pairs[slot]; slot = (slot + 1) % (1 << PAIR_BITS))
        if (pairs[slot] == key)
            return;
    if (++pair_count == 1 << (PAIR_BITS - 1))
        fail("observe: too many pairs");
    pairs[slot] = key;
    const int error = errno;
    int state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    const int file = open(log_path, O_WRONLY | O_APPEND);
    if (file < 0 || dprintf(file, "%u %u %d\n", read, write, is_remote) < 0 || close(file) != 0)
        fail("observe: cannot write to $OBSERVE_LOG");
    pthread_setcancelstate(state, NULL);
    errno = error;
}

void observe_enter(void)
{
    if (depth++ == 0)
        while (atomic_flag_test_and_set_explicit(&is_busy, memory_order_acquire))
            sched_yield();
}

void observe_leave(void)
{
    if (depth == 1)
        atomic_flag_clear_explicit(&is_busy, memory_order_release);
    depth--;
}

/* If other code has changed one byte of a word, it has probably written the rest too. */
static void read_word(const unsigned char *at, size_t size, uint32_t site)
{
    struct shadow seen[WORD] = {0};
    for (size_t i = 0; i < size; i++) {
        const struct shadow *shadow = shadow_of(at + i, false);
        if (shadow && shadow->site && shadow->value != at[i])
            return;
        if (shadow)
            seen[i] = *shadow;
    }
    for (size_t i = 0; i < size; i++)
        if (seen[i].site && (i == 0 || seen[i].site != seen[i - 1].site))
            log_pair(site, seen[i].site, seen[i].thread != self);
}

void observe_read(const unsigned char *at, size_t size, uint32_t site)
{
    for (size_t done = 0; depth == 1 && done < size; done += WORD)
        read_word(at + done, size - done < WORD ? size - done : WORD, site);
}

void observe_write(const unsigned char *at, size_t size, uint32_t site)
{
    if (depth != 1)
        return;
    if (!self) {
        self = ++thread_count;
        pthread_setspecific(ending, &ending);
    }
    for (size_t i = 0; i < size; i++)
        *shadow_of(at + i, true) = (struct shadow){site, self & 0xffffff, at[i]};
}

void observe_forget(const void *at, size_t size)
{
    observe_enter();
    for (size_t done = 0, part; depth == 1 && done < size; done += part) {
        const char *next = (const char *)at + done;
        part = PAGE - (uintptr_t)next % PAGE;
        part = part < size - done ? part : size - done;
        struct shadow *shadow = shadow_of(next, false);
        if (shadow)
            memset(shadow, 0, part * sizeof *shadow);
    }
    observe_leave();
}

void observe_return(const char *frame)
{
    const char *top = __builtin_frame_address(0);
    observe_forget(top, (size_t)(frame - top));
}

/* A library that was given the pointer may have written the same value again. */
void observe_passed(const unsigned char *at)
{
    observe_enter();
    struct shadow *shadow = shadow_of(at, false);
    for (const uint32_t site = shadow ? shadow->site : 0; site && shadow && shadow->site == site;
         shadow = shadow_of(++at, false))
        shadow->site = 0;
    observe_leave();
}

void free(void *block)
{
    observe_forget(block, malloc_usable_size(block));
    system_free(block);
}

void *realloc(void *block, size_t size)
{
    observe_forget(block, malloc_usable_size(block));
    return system_realloc(block, size);
}

/* The next thread may be given this one's stack, which holds its thread-local variables too. */
static void forget_stack(void *unused)
{
    (void)unused;
    pthread_attr_t attributes;
    void *stack;
    size_t size;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return;
    if (pthread_attr_getstack(&attributes, &stack, &size) == 0)
        observe_forget(stack, size);
    pthread_attr_destroy(&attributes);
}

__attribute__((constructor(101))) static void start(void)
{
    const char *path = getenv("OBSERVE_LOG");
    log_path = strdup(path ? path : "/dev/null");
    pthread_key_create(&ending, forget_stack);
    pthread_atfork(observe_enter, observe_leave, observe_leave);
}
