/* What types say of the memory that they describe, and which of them may share it. */
#ifndef FRONTEND_POINTERS_TYPE_RELATIONS_H
#define FRONTEND_POINTERS_TYPE_RELATIONS_H

#include "frontend/pointers/survey.h"

struct type_relations {
    struct flow *flow;
    struct pool *pool;
    struct map kin, arrays, headers, containment, prefixes[2];
    struct map puns; /* pairs of structs such that the program uses a pointer to one as the other */
};

void type_relations_init(struct type_relations *relations, struct flow *flow,
                         const struct survey *survey, struct pool *pool);

static inline bool type_is_character(const struct type *type)
{
    return type->kind == TYPE_INTEGER && type->size == 1;
}

static inline bool type_is_bytes(const struct type *type)
{
    return type->kind == TYPE_VOID || type_is_character(type);
}

static inline bool type_is_number(const struct type *type)
{
    return type->kind == TYPE_INTEGER || type->kind == TYPE_OPAQUE;
}

/* A struct or union whose members are known. */
static inline bool type_is_record(const struct type *type)
{
    return (type->kind == TYPE_STRUCT || type->kind == TYPE_UNION) && type->count > 0;
}

/* Whether a type is made of parts that do not overlap. */
static inline bool type_has_parts(const struct type *type)
{
    return type->kind == TYPE_ARRAY || (type->kind == TYPE_STRUCT && type->count > 0);
}

/* A record from a system header. */
static inline bool type_is_system(const struct flow *flow, const struct type *type)
{
    return type->file != NO_FILE && flow->files.at[type->file].is_system;
}

static inline int64_t field_offset(const struct flow *flow, field_id field)
{
    return (int64_t)(flow->fields.at[field].bit_offset / 8);
}

/* The type itself, or for an array its innermost element. */
type_id type_element(const struct flow *flow, type_id type);
bool type_has_pointers(const struct flow *flow, const struct type *type);
/* Whether a struct only points to others of its type, as the link of an intrusive list does. */
bool type_is_link(const struct flow *flow, type_id type);
/* The array that a struct ends in, or the type itself if it is an array; else NULL. */
const struct type *type_last_array(const struct flow *flow, const struct type *type);

/* The representative of the types that are alike but for sign and const. */
type_id type_kin(struct type_relations *relations, type_id type);
/* Whether one can be accessed as the other: scalars need only have one kind and size. */
bool types_alike(struct type_relations *relations, type_id a, type_id b);
/* Whether `whole` is `part` or has such a member, at any depth. */
bool type_contains(struct type_relations *relations, type_id whole, type_id part);

type_id type_array_of(struct type_relations *relations, type_id element, uint64_t length);
/* A nameless struct of the header and any number of bytes. */
type_id type_with_tail(struct type_relations *relations, type_id header);

void types_note_pun(struct type_relations *relations, type_id a, type_id b);
/* Whether the program casts between two structs of which neither contains the other. */
bool types_punned(struct type_relations *relations, type_id a, type_id b);
/* For how many bytes two types begin with the same scalars, and if asked under the same names. */
uint64_t types_prefix(struct type_relations *relations, type_id a, type_id b, bool has_same_names);

#endif
