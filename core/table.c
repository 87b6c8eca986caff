/* Open addressing with linear probing, at most half full. */
#include "core/table.h"

#include <string.h>

enum { FIRST_CAPACITY = 16 };

static const uint64_t NO_KEY = UINT64_MAX;

struct map_slot {
    uint64_t key;
    uint32_t value;
};

static uint32_t doubled(struct pool *pool, uint32_t capacity)
{
    if (capacity > NONE / 2)
        task_fail(pool_task(pool), FAULT_LIMIT, "a table has outgrown %u entries", capacity / 2);
    return capacity ? capacity * 2 : FIRST_CAPACITY;
}

static struct map_slot *map_probe(const struct map *map, uint64_t key)
{
    const uint32_t mask = map->capacity - 1;
    uint32_t at = (uint32_t)hash_mix(key) & mask;
    while (map->slots[at].key != key && map->slots[at].key != NO_KEY)
        at = (at + 1) & mask;
    return &map->slots[at];
}

uint32_t map_get(const struct map *map, uint64_t key)
{
    return map->capacity ? map_probe(map, key)->value : NONE;
}

static void map_grow(struct pool *pool, struct map *map)
{
    struct map grown = {.count = map->count, .capacity = doubled(pool, map->capacity)};
    grown.slots = pool_resize(pool, NULL, grown.capacity * sizeof *grown.slots);
    for (uint32_t i = 0; i < grown.capacity; i++)
        grown.slots[i] = (struct map_slot){NO_KEY, NONE};
    for (uint32_t i = 0; i < map->capacity; i++)
        if (map->slots[i].key != NO_KEY)
            *map_probe(&grown, map->slots[i].key) = map->slots[i];
    pool_drop(pool, map->slots);
    *map = grown;
}

uint32_t *map_at(struct pool *pool, struct map *map, uint64_t key)
{
    if (map->count >= map->capacity / 2)
        map_grow(pool, map);
    struct map_slot *slot = map_probe(map, key);
    map->count += slot->key == NO_KEY;
    slot->key = key;
    return &slot->value;
}

void map_put(struct pool *pool, struct map *map, uint64_t key, uint32_t value)
{
    *map_at(pool, map, key) = value;
}

void map_drop(struct pool *pool, struct map *map)
{
    pool_drop(pool, map->slots);
    *map = (struct map){0};
}

static uint32_t hash_bytes(const unsigned char *bytes, size_t size)
{
    uint64_t hash = size, word;
    for (; size >= sizeof word; bytes += sizeof word, size -= sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = hash_mix(hash + word);
    }
    for (word = 0; size > 0; size--)
        word = word << 8 | *bytes++;
    return (uint32_t)hash_mix(hash + word);
}

static uint32_t *intern_probe(const struct interner *interner, const void *bytes, size_t size,
                              uint32_t hash)
{
    const uint32_t mask = interner->capacity - 1;
    for (uint32_t at = hash & mask;; at = (at + 1) & mask) {
        if (interner->slots[at] == NONE)
            return &interner->slots[at];
        const struct interned *item = &interner->items.at[interner->slots[at]];
        if (item->hash == hash && item->size == size &&
            (!size || !memcmp(item->bytes, bytes, size)))
            return &interner->slots[at];
    }
}

static void intern_grow(struct pool *pool, struct interner *interner)
{
    const uint32_t capacity = doubled(pool, interner->capacity);
    uint32_t *slots = new_nones(pool, capacity);
    for (uint32_t id = 0; id < interner->items.count; id++) {
        uint32_t at = interner->items.at[id].hash & (capacity - 1);
        while (slots[at] != NONE)
            at = (at + 1) & (capacity - 1);
        slots[at] = id;
    }
    pool_drop(pool, interner->slots);
    interner->slots = slots;
    interner->capacity = capacity;
}

uint32_t intern(struct pool *pool, struct interner *interner, const void *bytes, size_t size)
{
    if (interner->items.count >= interner->capacity / 2)
        intern_grow(pool, interner);
    const uint32_t hash = hash_bytes(bytes, size);
    uint32_t *slot = intern_probe(interner, bytes, size, hash);
    if (*slot == NONE) {
        void *copy = pool_alloc(pool, size + 1, 1);
        if (size)
            memcpy(copy, bytes, size);
        *slot = PUSH(pool, interner->items, (struct interned){copy, (uint32_t)size, hash});
    }
    return *slot;
}

uint32_t intern_find(const struct interner *interner, const void *bytes, size_t size)
{
    return interner->capacity ? *intern_probe(interner, bytes, size, hash_bytes(bytes, size))
                              : NONE;
}
