/* What the programs of observed_test.c are written in. To lockflow the macros are plain C. With
 * OBSERVE they report to observer.c, which also stands in for threads and locks. */
#include <stdarg.h>
#include <stddef.h>

typedef unsigned long pthread_t, address;
typedef struct { int state; } pthread_mutex_t;

struct pair { int first, second; };
struct link { int tag; struct link *next; };
struct node {
    int value;
    int *pointer;
    struct link link;
    int cells[4];
    struct pair pairs[2];
    struct node *next;
    union { int whole; short halves[2]; struct pair pair; int cells[4]; } number;
    union { int *pointer; address bits; void *any; } word;
    int *pointers[2];
    void (*action)(int *, struct node *);
    pthread_mutex_t lock;
};
struct derived { struct node base; int extra; };
struct view { int *first, *second; };

#ifdef OBSERVE
#define pthread_create observed_create
#define pthread_join observed_join
#define pthread_exit observed_exit
#define pthread_mutex_lock observed_lock
#define pthread_mutex_trylock observed_trylock
#define pthread_mutex_unlock observed_unlock
#define main observed_main
void *observed_read(const void *at, size_t size, int line);
void *observed_write(void *at, size_t size, int line);
void observed_copy(void *to, const void *from, size_t size, int line);
void *observed_local(size_t size);
void observed_leave(void *variable);
int *observed_own(void);
#define READ(place) (*(__typeof__(&(place)))observed_read(&(place), sizeof(place), __LINE__))
#define WRITE(place, ...) ({ __typeof__(place) value_ = (__VA_ARGS__); \
    *(__typeof__(&(place)))observed_write(&(place), sizeof(place), __LINE__) = value_; })
#define COPY(to, from, size) observed_copy(to, from, size, __LINE__)
#define CLEAR(to, size) ({ size_t size_ = (size); memset(observed_write(to, size_, __LINE__), 0, size_); })
#define DECLARE(type, name) type *name __attribute__((cleanup(observed_leave))) = observed_local(sizeof(type))
#define LOCAL(name) (*name)
#define OWN (*observed_own())
#else
static _Thread_local int own;
#define READ(place) (place)
#define WRITE(place, ...) ((place) = (__VA_ARGS__))
#define COPY(to, from, size) memmove(to, from, size)
#define CLEAR(to, size) memset(to, 0, size)
#define DECLARE(type, name) type name
#define LOCAL(name) name
#define OWN own
#endif

int pthread_create(pthread_t *, const void *, void *(*)(void *), void *);
int pthread_join(pthread_t, void **);
_Noreturn void pthread_exit(void *);
int pthread_mutex_lock(pthread_mutex_t *), pthread_mutex_trylock(pthread_mutex_t *);
int pthread_mutex_unlock(pthread_mutex_t *);
void *malloc(size_t), *memmove(void *, const void *, size_t), *memset(void *, int, size_t);
int below(int bound);
void sink(long);

#define CONTAINER(pointer, member) ((struct node *)((char *)(pointer) - offsetof(struct node, member)))

static inline void *same(void *pointer) { return pointer; }
static inline void *allocate(size_t size) { return malloc(size); }
static inline int *element(int *array, int index) { return &array[index]; }
static inline struct view view_of(int *first, int *second) { return (struct view){first, second}; }
static inline int *second_of(struct view view) { return view.second; }

static inline void *last(int count, ...)
{
    va_list arguments;
    void *found = 0;
    va_start(arguments, count);
    while (count-- > 0)
        found = va_arg(arguments, void *);
    va_end(arguments);
    return found;
}
