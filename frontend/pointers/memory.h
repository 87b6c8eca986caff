/* Memory by block, type and field: the locations that pointers hold, and what C does to them.
 *
 * A block's type shapes its locations. The parts of it that have no structure of their own, such as
 * an array of numbers, a union or the tail behind a header, are *storage*. A record that the
 * program lays over storage is a *view*: a base of its own, one for each type, whose *host* is that
 * storage. An allocator's blocks have hosts too, and so do the types of outside memory. */
#ifndef FRONTEND_POINTERS_MEMORY_H
#define FRONTEND_POINTERS_MEMORY_H

#include "core/ir/resolved.h"
#include "frontend/pointers/allocators.h"
#include "frontend/pointers/type_relations.h"

enum move_kind {
    MOVE_FIELD,     /* `operand` is the field */
    MOVE_DECAY,     /* from an array of type `operand` to its first element */
    MOVE_SUBSCRIPT, /* a[amount] on an array; `operand` is the element type */
    MOVE_INDEX,     /* p[amount] */
    MOVE_OFFSET,    /* p + amount */
    MOVE_BY_TABLE,  /* by bytes; in a struct, by one of the set `operand` */
    MOVE_TO_PAGE, /* down to a boundary far below, which leaves a block for what it was cut from */
    MOVE_AS,      /* keeps what can have the type `operand`; `amount` is an enum evidence */
    MOVE_WITHIN,  /* to any element of the same array */
    MOVE_INSIDE,  /* to anywhere in the array or object pointed to */
    MOVE_TYPED,   /* keeps what is no storage */
    MOVE_TO_HOST, /* from a block that the allocator `operand` cut, back to its host */
};

/* How surely the program means a conversion. */
enum evidence {
    FROM_BYTES, /* not at all: the pointer was copied among bytes, and must already have the type */
    FROM_VOID,  /* it may merely meet what was meant for another */
    FROM_TYPE,
};

#define ANY_AMOUNT INT64_MIN
#define ANY_DECREMENT (INT64_MIN + 1) /* as in `p - n` */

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

enum { MOST_BYTES = 1 << 20 }; /* a larger offset or index counts as unknown */

struct memory {
    struct resolved *program;
    struct flow *flow;
    struct pool *pool;
    struct type_relations relations;
    struct map children;  /* by parent, kind and index */
    struct map constants; /* by array: how many constant indices it has */
    struct map views;     /* by host and type */
    pairs overlays;       /* storage, and the root of a base that lies over it */
    struct map overlay_index;
    const struct allocator *allocators; /* by function */
    set_id outside; /* the locations of outside memory, and the integers from there */
    struct interner moves;
    struct map moved_sets;
    ids found; /* scratch */
};

/* ---- The tree (memory.c) ---- */

void memory_init(struct memory *memory, struct resolved *program, struct survey *survey,
                 struct pool *pool);

static inline const struct location *location_at(const struct memory *memory, location_id location)
{
    return &memory->program->locations.at[location];
}

static inline const struct type *location_type(const struct memory *memory, location_id location)
{
    return flow_type(memory->flow, location_at(memory, location)->type);
}

static inline location_id location_root(const struct memory *memory, location_id location)
{
    return location_base(memory->program, location)->root;
}

static inline bool location_is_element(const struct location *location)
{
    return location->kind == AT_INDEX || location->kind == AT_ANY;
}

static inline bool location_is_outside(const struct memory *memory, location_id location)
{
    return location_base(memory->program, location)->kind == BASE_OUTSIDE;
}

/* The location itself, or for a position among the bytes of one, that one. */
static inline location_id location_proper(const struct memory *memory, location_id location)
{
    const struct location *at = location_at(memory, location);
    return at->kind >= AT_BYTE ? at->parent : location;
}

static inline bool base_is_view(const struct base *base)
{
    return base->host != NO_LOCATION && base->kind != BASE_HEAP;
}

location_id memory_add_base(struct memory *memory, struct base base, type_id type);
location_id location_child(struct memory *memory, location_id parent, enum location_kind kind,
                           uint32_t index);
location_id location_element(struct memory *memory, location_id array, int64_t index);
location_id location_somewhere(struct memory *memory, location_id location);
/* The same location with every index unknown. */
location_id location_general(struct memory *memory, location_id location);
/* Out through the arrays that a location is an element of. */
location_id location_whole_array(const struct memory *memory, location_id location);
/* The part that begins a location, or NO_LOCATION. */
location_id location_first_part(struct memory *memory, location_id location);
/* Whether a location may have its parent's address. */
bool location_is_first(const struct memory *memory, const struct location *at);
/* The outermost location that may have the same address. */
location_id location_outermost(const struct memory *memory, location_id location);
/* Whether a location is the other or lies in it. Both are general. */
bool location_is_within(const struct memory *memory, location_id part, location_id whole);
/* Whether a location is, or is an element of, the array at the open end of its base. */
bool location_is_tail(const struct memory *memory, location_id location);
/* The location of that type at the same address, or NO_LOCATION. */
location_id location_of_type(struct memory *memory, location_id location, type_id type);
/* Moves by bytes. An address outside the base is kept, since container_of can come back from it. */
location_id location_shift(struct memory *memory, location_id location, int64_t offset,
                           bool is_exact);

/* ---- Types laid over memory (views.c) ---- */

bool location_is_storage(const struct memory *memory, location_id location);
/* The host for what is laid over a location: a general leaf of storage, or failing that the root,
 * in a base that is no view. */
location_id location_host(struct memory *memory, location_id location);
/* A pointer to any byte of a host. */
location_id location_in_host(struct memory *memory, location_id host);
/* The root of the view of that type. */
location_id location_view(struct memory *memory, location_id host, type_id type);
void location_overlay(struct memory *memory, location_id storage, location_id root);
/* These append what a pointer to the location becomes, which may be nothing. */
void location_convert(struct memory *memory, location_id location, type_id type,
                      enum evidence evidence, ids *found);
void location_field(struct memory *memory, location_id location, field_id field, ids *found);

/* ---- Address arithmetic (moves.c) ---- */

/* Whether a block on an allocator's free list came from elsewhere than its suppliers. */
bool location_is_foreign(const struct memory *memory, location_id location, function_id allocator);
uint32_t move_number(struct memory *memory, struct move move);
set_id locations_move(struct memory *memory, set_id locations, uint32_t move);

/* ---- The extent of an access (extents.c) ---- */

/* The smallest location that holds all of an access, or NO_LOCATION. */
location_id location_enclosing(struct memory *memory, location_id location, uint64_t extent);
/* Appends the locations that an access touches. True if it covers all of each. */
bool location_cover(struct memory *memory, location_id location, uint64_t extent, ids *found);
/* The same for the bytes from `from` up to `to` of a location. */
bool location_slice(struct memory *memory, location_id location, int64_t from, int64_t to,
                    ids *found);
/* The bytes of an enclosing location that a part lies in. An element counts as its whole array. */
void location_span(const struct memory *memory, location_id part, location_id whole, int64_t *from,
                   int64_t *to);

#endif
