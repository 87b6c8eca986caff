/* Growing arrays and short-lived strings. */
#include "cli/memory.h"

#include "cli/process.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define uthash_fatal(message) checked(NULL)
#include <uthash.h>

struct string_entry {
    UT_hash_handle hh;
    uint32_t number;
    char text[];
};

void *checked(void *allocated)
{
    if (!allocated)
        die(STATUS_LIMIT, "out of memory");
    return allocated;
}

void *zeroed(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

void *make_room(void *at, size_t count, size_t *capacity, size_t size)
{
    if (at && count < *capacity)
        return at;
    *capacity = 2 * count + 8;
    return checked(reallocarray(at, *capacity, size));
}

void sort(void *at, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(at, count, size, compare);
}

int compare_strings(const void *first, const void *second)
{
    return strcmp(*(const char *const *)first, *(const char *const *)second);
}

int compare_indices(const void *first, const void *second)
{
    const uint32_t left = *(const uint32_t *)first, right = *(const uint32_t *)second;
    return (left > right) - (left < right);
}

void sort_distinct(indices *array)
{
    size_t count = 0;
    SORT(*array, compare_indices);
    for (size_t i = 0; i < array->count; i++)
        if (!count || array->at[i] != array->at[count - 1])
            array->at[count++] = array->at[i];
    array->count = count;
}

void *arena_adopt(struct arena *arena, void *allocated)
{
    APPEND(arena->blocks, checked(allocated));
    return allocated;
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return arena_adopt(arena, length < 0 ? NULL : text);
}

void arena_free(struct arena *arena)
{
    for (size_t i = 0; i < arena->blocks.count; i++)
        free(arena->blocks.at[i]);
    free(arena->blocks.at);
    *arena = (struct arena){0};
}

uint32_t string_number(struct string_table *table, const char *text)
{
    const unsigned length = (unsigned)strlen(text);
    struct string_entry *entry;
    HASH_FIND(hh, table->entries, text, length, entry);
    if (entry)
        return entry->number;
    entry = zeroed(1, sizeof *entry + length + 1);
    memcpy(entry->text, text, length + 1);
    entry->number = (uint32_t)table->texts.count;
    APPEND(table->texts, entry->text);
    HASH_ADD_KEYPTR(hh, table->entries, entry->text, length, entry);
    return entry->number;
}

void string_table_free(struct string_table *table)
{
    struct string_entry *entry = table->entries;
    HASH_CLEAR(hh, table->entries);
    while (entry) {
        struct string_entry *next = entry->hh.next;
        free(entry);
        entry = next;
    }
    free(table->texts.at);
    *table = (struct string_table){0};
}
