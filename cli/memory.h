/* Growing arrays and short-lived strings. Without memory the command ends, so nothing here fails.
 */
#ifndef CLI_MEMORY_H
#define CLI_MEMORY_H

#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Zero is an empty array; free `at` when done. */
#define ARRAY(type)                                                                                \
    struct {                                                                                       \
        type *at;                                                                                  \
        size_t count, capacity;                                                                    \
    }

/* The value must not use the array. */
#define APPEND(array, ...)                                                                         \
    ((array).at = make_room((array).at, (array).count, &(array).capacity, sizeof *(array).at),     \
     (void)((array).at[(array).count++] = (__VA_ARGS__)))

#define SORT(array, compare) sort((array).at, (array).count, sizeof *(array).at, compare)

typedef ARRAY(const char *) strings;
typedef ARRAY(uint32_t) indices;

void *checked(void *allocated) __attribute__((returns_nonnull));
void *zeroed(size_t count, size_t size) __attribute__((returns_nonnull));
void *make_room(void *at, size_t count, size_t *capacity, size_t size)
    __attribute__((returns_nonnull));

/* As qsort, but accepts an empty array. */
void sort(void *at, size_t count, size_t size, int (*compare)(const void *, const void *));
int compare_strings(const void *first, const void *second);
int compare_indices(const void *first, const void *second);
/* Sorts, and removes repeats. */
void sort_distinct(indices *array);

/* Blocks that are freed together. Zero is an empty arena. */
struct arena {
    ARRAY(void *) blocks;
};

void *arena_adopt(struct arena *arena, void *allocated) __attribute__((returns_nonnull));
char *arena_format(struct arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));
void arena_free(struct arena *arena);

/* Numbers strings from 0 in the order in which they are first seen. Zero is an empty table. */
struct string_table {
    struct string_entry *entries;
    strings texts;
};

uint32_t string_number(struct string_table *table, const char *text);
void string_table_free(struct string_table *table);

#endif
