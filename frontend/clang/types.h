/* The table of a flow's types, in which equal types get equal ids. */
#ifndef FRONTEND_CLANG_TYPES_H
#define FRONTEND_CLANG_TYPES_H

#include "core/ir/flow.h"

/* Zero, with the first two members set, is an empty table. */
struct type_table {
    struct flow *flow;
    struct pool *scratch;
    struct map pointers;
    struct interner keys;
    VEC(type_id) keyed; /* by key number */
};

/* Adds void, char and int. The flow's pointer size must be set. */
void types_begin(struct type_table *table, bool is_char_signed, uint64_t int_size);

/* A void, integer or opaque type. The name is copied. */
type_id type_scalar(struct type_table *table, struct type scalar);
type_id type_integer(struct type_table *table, const char *name, uint64_t size, bool is_signed);
type_id type_pointer(struct type_table *table, type_id target, bool is_const);
type_id type_array(struct type_table *table, type_id element, uint64_t length);
type_id type_function(struct type_table *table, type_id result, const type_id *parameters,
                      uint32_t count, bool is_variadic);

/* Always a new type, with room for `record.count` fields that the caller fills in. */
type_id type_record(struct type_table *table, struct type record);

/* For each type, a hash of its name and layout that is the same in every unit. It sees records
 * behind pointers by name only, since another unit may not know more of them. Recurses as deep as
 * records nest. */
uint64_t *type_fingerprints(struct pool *pool, const struct flow *flow);

#define UNTAGGED_STRUCT "struct {...}"
#define UNTAGGED_UNION "union {...}"

static inline bool is_record(const struct type *type)
{
    return type->kind == TYPE_STRUCT || type->kind == TYPE_UNION;
}

#endif
