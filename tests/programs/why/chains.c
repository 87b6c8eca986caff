/* Each access that a test asks about is marked with a word in a comment. */
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>

struct totals { long sum, count; };
struct mailbox { void *cells[4]; };
struct holder { int *pointer; long pad; };
struct header { int length, kind; };
union number { struct { int low, high; } halves; struct { short tag, rest; } parts; };

void keep(int *pointer);
void inspect(struct holder *holder);
int *fetch(void);
void poll_all(void);

static struct totals totals, spare;
static struct mailbox box;
static union number number;
static int first, second, copied, kept, held, listed, threaded;
static char page[256], text[8];
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;

static void post(struct mailbox *m, int i, void *item) { m->cells[i] = item; }
static void *take(struct mailbox *m, int i) { return m->cells[i]; }
static void *allocate(size_t size) { return malloc(size); }
static void enter(pthread_mutex_t *lock) { pthread_mutex_lock(lock); /* lock */ }

static void *worker(void *argument)
{
    *(int *)argument = 1; /* thread */
    return NULL;
}

static void set_next(int count, ...)
{
    va_list rest;
    va_start(rest, count);
    *va_arg(rest, int *) = count; /* variadic */
    va_end(rest);
}

static void by_value(struct holder given) { *given.pointer = 2; /* value */ }

static void copies(void)
{
    struct holder one = {&copied, 0}, two, three;
    two = one;
    memcpy(&three, &two, sizeof three);
    *three.pointer = 1; /* copy */
    by_value(one);
    char *to = text;
    memcpy(to, page, 4); /* memcpy */
    struct iovec vector = {to, 4};
    readv(0, &vector, 1); /* vector */
}

static void overlaps(int argc)
{
    union number *n = &number;
    number.parts.rest = 1;
    n->halves.low = 2; /* union */
    struct header *header = (struct header *)page;
    header->kind = 1;
    char *byte = page;
    byte[argc] = 0; /* view */
    int *lost = (int *)(uintptr_t)argc;
    *lost = 1; /* lost */
    uintptr_t bits = (uintptr_t)&second;
    *(int *)bits = 1; /* integer */
}

static void outside(void)
{
    struct holder holder = {&held, 0};
    keep(&kept);
    *fetch() = 1; /* fetch */
    inspect(&holder);
    poll_all(); /* poll */
}

int main(int argc, char **argv)
{
    pthread_t thread;
    post(&box, argc, &totals);
    struct totals *t = take(&box, argc);
    t->sum++; /* mailbox */
    struct totals *block = allocate(sizeof *block);
    block->count = 0; /* heap */
    long *field = &spare.sum;
    if (argc)
        field = &spare.count;
    *field = 1; /* field */
    int *near = &first, *far = near, *farther = far;
    int *either = argc ? farther : near;
    int *other = &second;
    *either = *other; /* several */
    enter(&guard);
    pthread_create(&thread, NULL, worker, &threaded);
    set_next(1, &listed);
    copies();
    overlaps(argc);
    outside();
    first = 3; /* named */
    void hand_back_part(void);
    hand_back_part();
    return argv == NULL;
}

void keep_header(struct header *header);

/* The library also has the part itself, but only because it handed that out. */
void hand_back_part(void)
{
    static struct header pair;
    keep_header(&pair);
    int *part = fetch();
    keep(part);
    *part = pair.kind; /* part */
}
