/* Hash tables: integer maps, and interners that number equal byte strings alike. */
#ifndef CORE_TABLE_H
#define CORE_TABLE_H

#include "core/vec.h"

static inline uint64_t hash_mix(uint64_t value)
{
    value = (value ^ value >> 32) * 0x9e3779b97f4a7c15U;
    return value ^ value >> 29;
}

static inline uint64_t pair_key(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}

/* Zero is an empty map. Any key but UINT64_MAX. */
struct map {
    struct map_slot *slots;
    uint32_t count, capacity;
};

/* The value, or NONE. */
uint32_t map_get(const struct map *map, uint64_t key);

/* The value's place, holding NONE if the key is new. Valid until the next map_at or map_put. */
uint32_t *map_at(struct pool *pool, struct map *map, uint64_t key);
void map_put(struct pool *pool, struct map *map, uint64_t key, uint32_t value);
void map_drop(struct pool *pool, struct map *map);

struct interned {
    const void *bytes; /* aligned, never moved, and followed by a zero byte */
    uint32_t size, hash;
};

/* Zero is an empty interner. Numbers count up from 0. Structs used as keys must have no padding. */
struct interner {
    VEC(struct interned) items;
    uint32_t *slots;
    uint32_t capacity;
};

uint32_t intern(struct pool *pool, struct interner *interner, const void *bytes, size_t size);

/* The number, or NONE. */
uint32_t intern_find(const struct interner *interner, const void *bytes, size_t size);

static inline const void *interned_bytes(const struct interner *interner, uint32_t id)
{
    return interner->items.at[id].bytes;
}

static inline uint32_t interned_size(const struct interner *interner, uint32_t id)
{
    return interner->items.at[id].size;
}

#endif
