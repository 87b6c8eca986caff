/* Locations, and what address arithmetic does to them.
 *
 * A base's type shapes its locations. Arithmetic that fits the type follows fields and elements;
 * anything else falls back to byte offsets, and then to "somewhere in the base". */
#ifndef FRONTEND_POINTERS_MEMORY_H
#define FRONTEND_POINTERS_MEMORY_H

#include "core/ir/resolved.h"

enum move_kind {
    MOVE_FIELD,      /* `operand` is the field */
    MOVE_DECAY,      /* from an array of type `operand` to its first element */
    MOVE_SUBSCRIPT,  /* a[amount] on an array; `operand` is the element type */
    MOVE_INDEX,      /* p[amount] */
    MOVE_OFFSET,     /* p + amount */
    MOVE_AS,         /* no move, but outside memory is taken to have type `operand` */
    MOVE_IF_FITTING, /* no move, but keeps only what a pointer to `operand` can point to */
    MOVE_WITHIN,     /* to any element of the same array */
    MOVE_INSIDE,     /* to anywhere in the array or object pointed to */
    MOVE_ANYWHERE,   /* to anywhere in the base */
};

#define ANY_AMOUNT INT64_MIN

struct move {
    enum move_kind kind;
    uint32_t operand;
    int64_t amount;
};

/* How many bytes an access covers, if not a number. */
#define EXTENT_NATURAL UINT64_C(0)   /* the object pointed to, or the rest of its array */
#define EXTENT_UNBOUNDED UINT64_MAX  /* a size that is not constant */
#define EXTENT_BASE (UINT64_MAX - 1) /* the whole variable or allocation */
#define EXTENT_BIT_FIELD (UINT64_MAX - 2)

struct memory {
    struct resolved *program;
    struct flow *flow;
    struct pool *pool;
    struct map children;  /* by parent, kind and index */
    struct map constants; /* by array: how many constant indices it has */
    struct map kin, arrays, containment;
    struct map outside;     /* roots, by the kin of their type */
    const struct map *puns; /* as in the survey */
    struct interner moves;
    struct map moved_sets;
    ids found;           /* scratch */
    location_id unknown; /* outside memory of no known type */
};

void memory_init(struct memory *memory, struct resolved *program, struct pool *pool);

static inline const struct location *location_at(const struct memory *memory, location_id location)
{
    return &memory->program->locations.at[location];
}

static inline const struct type *location_type(const struct memory *memory, location_id location)
{
    return flow_type(memory->flow, location_at(memory, location)->type);
}

static inline bool location_is_element(const struct location *location)
{
    return location->kind == AT_INDEX || location->kind == AT_ANY;
}

static inline bool location_is_outside(const struct memory *memory, location_id location)
{
    return location_base(memory->program, location)->kind == BASE_OUTSIDE;
}

static inline bool type_is_character(const struct type *type)
{
    return type->kind == TYPE_INTEGER && type->size == 1;
}

/* Whether a type is split into parts. Unions are not. */
static inline bool type_has_parts(const struct type *type)
{
    return type->kind == TYPE_ARRAY || (type->kind == TYPE_STRUCT && type->count > 0);
}

bool type_has_pointers(const struct flow *flow, const struct type *type);

/* The representative of the types that may alias: those alike but for sign and const. */
type_id type_kin(struct memory *memory, type_id type);
type_id array_type_of(struct memory *memory, type_id element, uint64_t length);
bool type_contains(struct memory *memory, type_id whole, type_id part);

location_id location_child(struct memory *memory, location_id parent, enum location_kind kind,
                           uint32_t index);
location_id location_outside(struct memory *memory, type_id type);

/* The location of that type at the same address, or NO_LOCATION. */
location_id location_of_type(struct memory *memory, location_id location, type_id type);

/* NO_LOCATION if the result can only be an invalid address. */
location_id location_move(struct memory *memory, location_id location, struct move move);
uint32_t move_number(struct memory *memory, struct move move);
set_id locations_move(struct memory *memory, set_id locations, uint32_t move);

/* The smallest location that holds all of an access, or NO_LOCATION. `is_exact` tells whether the
 * access covers all of it. */
location_id location_cover(struct memory *memory, location_id location, uint64_t extent,
                           bool *is_exact);

/* If an access of so many bytes covers several whole fields of a struct and no more, those fields;
 * else EMPTY. */
set_id location_fields_covered(struct memory *memory, location_id location, uint64_t bytes);

#endif
