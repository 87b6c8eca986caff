/* Numbers types so that equal ones are one. */
#include "frontend/clang/types.h"

#include <string.h>

static uint64_t hash_more(uint64_t hash, uint64_t value)
{
    return hash_mix(hash_mix(hash + 1) + value);
}

static uint64_t hash_name(uint64_t hash, const char *name)
{
    for (; *name; name++)
        hash = hash_mix(hash + (unsigned char)*name);
    return hash;
}

/* The type with this key, which is NO_TYPE for the caller to fill in if the key is new. */
static type_id *keyed(struct type_table *table, const void *key, size_t size)
{
    const uint32_t number = intern(table->scratch, &table->keys, key, size);
    if (number == table->keyed.count)
        PUSH(table->scratch, table->keyed, NO_TYPE);
    return &table->keyed.at[number];
}

static type_id add(struct flow *flow, struct type type)
{
    type.name = type.name && *type.name ? pool_format(flow->pool, "%s", type.name) : "";
    type.file = NO_FILE;
    type.is_opaque = false;
    type.first = flow->fields.count;
    const type_id id = PUSH(flow->pool, flow->types, type);
    for (uint32_t i = 0; i < type.count; i++)
        PUSH(flow->pool, flow->fields,
             (struct field){.name = "", .type = NO_TYPE, .owner = id, .unit = type.first + i});
    return id;
}

void types_begin(struct type_table *table, bool is_char_signed, uint64_t int_size)
{
    table->flow->void_type = type_scalar(table, (struct type){.kind = TYPE_VOID, .name = "void"});
    table->flow->char_type = type_integer(table, "char", 1, is_char_signed);
    table->flow->int_type = type_integer(table, "int", int_size, true);
}

type_id type_scalar(struct type_table *table, struct type scalar)
{
    const uint64_t key[] = {scalar.kind, hash_name(0, scalar.name), scalar.size, scalar.is_signed};
    type_id *id = keyed(table, key, sizeof key);
    scalar.target = NO_TYPE;
    if (*id == NO_TYPE)
        *id = add(table->flow, scalar);
    return *id;
}

type_id type_integer(struct type_table *table, const char *name, uint64_t size, bool is_signed)
{
    return type_scalar(table, (struct type){.kind = TYPE_INTEGER,
                                            .name = name,
                                            .size = size,
                                            .bits = (uint16_t)(size * 8),
                                            .is_signed = is_signed});
}

type_id type_pointer(struct type_table *table, type_id target, bool is_const)
{
    uint32_t *id = map_at(table->scratch, &table->pointers, pair_key(target, is_const));
    if (*id == NONE)
        *id = add(table->flow, (struct type){.kind = TYPE_POINTER,
                                             .size = table->flow->pointer_size,
                                             .target = target,
                                             .target_const = is_const});
    return *id;
}

type_id type_array(struct type_table *table, type_id element, uint64_t length)
{
    const uint64_t key[] = {TYPE_ARRAY, element, length};
    const uint64_t size = flow_type(table->flow, element)->size * length;
    type_id *id = keyed(table, key, sizeof key);
    if (*id == NO_TYPE)
        *id = add(
            table->flow,
            (struct type){.kind = TYPE_ARRAY, .size = size, .target = element, .length = length});
    return *id;
}

type_id type_function(struct type_table *table, type_id result, const type_id *parameters,
                      uint32_t count, bool is_variadic)
{
    struct flow *flow = table->flow;
    const uint64_t key[] = {TYPE_FUNCTION, result, is_variadic};
    const size_t size = sizeof key + count * sizeof *parameters;
    char *bytes = pool_alloc(table->scratch, size, 1);
    memcpy(bytes, key, sizeof key);
    if (count)
        memcpy(bytes + sizeof key, parameters, count * sizeof *parameters);
    type_id *id = keyed(table, bytes, size);
    if (*id != NO_TYPE)
        return *id;
    *id = add(flow, (struct type){.kind = TYPE_FUNCTION,
                                  .target = result,
                                  .count = count,
                                  .is_variadic = is_variadic});
    for (uint32_t i = 0; i < count; i++)
        flow->fields.at[flow_type(flow, *id)->first + i].type = parameters[i];
    return *id;
}

type_id type_record(struct type_table *table, struct type record)
{
    record.target = NO_TYPE;
    return add(table->flow, record);
}

/* What a type is called, in effect. Derived types follow their parts, so `shapes` has those. */
static uint64_t shape(const uint64_t *shapes, const struct type *type)
{
    uint64_t hash = hash_name(type->kind, type->name);
    if (is_record(type))
        return strchr(type->name, '{') ? hash_more(hash, type->size) : hash;
    if (type->target != NO_TYPE)
        hash = hash_more(hash, shapes[type->target]);
    /* Parameters are left out: one unit may declare `int (*f)()` where another has a prototype. */
    return hash_more(hash, type->length);
}

static uint64_t fingerprint(const struct flow *flow, const uint64_t *shapes, uint64_t *prints,
                            type_id id)
{
    if (prints[id])
        return prints[id];
    const struct type *type = flow_type(flow, id);
    uint64_t hash = hash_more(shapes[id], type->size);
    if (type->kind == TYPE_ARRAY)
        hash = hash_more(hash, fingerprint(flow, shapes, prints, type->target));
    for (uint32_t i = 0; is_record(type) && i < type->count; i++) {
        const struct field *field = &flow->fields.at[type->first + i];
        hash = hash_name(hash_more(hash, field->bit_offset), field->name);
        hash = hash_more(hash, field->bit_width);
        hash = hash_more(hash, fingerprint(flow, shapes, prints, field->type));
    }
    prints[id] = hash >> 1 | 1;
    return prints[id];
}

uint64_t *type_fingerprints(struct pool *pool, const struct flow *flow)
{
    uint64_t *shapes = NEW(pool, uint64_t, flow->types.count);
    uint64_t *prints = NEW(pool, uint64_t, flow->types.count);
    for (type_id id = 0; id < flow->types.count; id++)
        shapes[id] = shape(shapes, flow_type(flow, id));
    for (type_id id = 0; id < flow->types.count; id++)
        fingerprint(flow, shapes, prints, id);
    return prints;
}
