/* Index types and growing arrays. */
#ifndef CORE_VEC_H
#define CORE_VEC_H

#include "core/task.h"

/* The absent value of every index type. */
#define NONE 0x7fffffffU

/* Each index type is its own enum, so that the compiler rejects one in the place of another. */
#define INDEX_TYPE(name, none) typedef enum name { none = NONE } name

/* Zero is an empty array. Growth moves `at`, so hold indices across a PUSH, not pointers. */
#define VEC(type)                                                                                  \
    struct {                                                                                       \
        type *at;                                                                                  \
        uint32_t count, capacity;                                                                  \
    }

typedef VEC(uint32_t) ids;

void *vec_grow(struct pool *pool, void *at, uint32_t *capacity, size_t wanted, size_t size)
    __attribute__((returns_nonnull));

#define RESERVE(pool, vec, wanted)                                                                 \
    ((size_t)(wanted) > (vec).capacity                                                             \
         ? (void)((vec).at = vec_grow(pool, (vec).at, &(vec).capacity, wanted, sizeof *(vec).at))  \
         : (void)0)

/* Appends a value, which is evaluated first and may itself push, and gives its index. */
#define PUSH(pool, vec, ...)                                                                       \
    __extension__({                                                                                \
        __typeof__(*(vec).at) pushed_ = (__VA_ARGS__);                                             \
        RESERVE(pool, vec, (size_t)(vec).count + 1);                                               \
        (vec).at[(vec).count] = pushed_;                                                           \
        (vec).count++;                                                                             \
    })

#define POP(vec) ((vec).at[--(vec).count])
#define LAST(vec) ((vec).at[(vec).count - 1])
#define DROP(pool, vec)                                                                            \
    (pool_drop(pool, (vec).at), (vec).at = NULL, (vec).count = (vec).capacity = 0)
#define LENGTH(array) ((uint32_t)(sizeof(array) / sizeof *(array)))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* An array of `count` NONEs. */
uint32_t *new_nones(struct pool *pool, size_t count) __attribute__((returns_nonnull));

/* Sorts, removes repeats and gives the new count. */
uint32_t sort_unique(uint32_t *at, uint32_t count);

#endif
