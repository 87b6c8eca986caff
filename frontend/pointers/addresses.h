/* What the files behind memory.h share. */
#ifndef FRONTEND_POINTERS_ADDRESSES_H
#define FRONTEND_POINTERS_ADDRESSES_H

#include "frontend/pointers/memory.h"

enum { MOST_BYTES = 1 << 20 }; /* a larger offset or index counts as unknown */

/* memory.c */
location_id location_root(const struct memory *memory, location_id location);
location_id location_somewhere(struct memory *memory, location_id location);
int64_t field_byte_offset(const struct memory *memory, uint32_t field);
/* Whether a location may have its parent's address. */
bool location_is_first(const struct memory *memory, const struct location *at);
/* The part that begins a location, or NO_LOCATION. */
location_id location_first_part(struct memory *memory, location_id location);
bool types_alike(struct memory *memory, type_id a, type_id b);
location_id location_element(struct memory *memory, location_id array, int64_t index);
/* Moves by bytes. An address outside the base is kept, since container_of can come back from it. */
location_id location_shift(struct memory *memory, location_id location, int64_t offset,
                           bool is_exact);
/* Outside memory has whatever type the program uses it as. */
location_id location_retype(struct memory *memory, location_id location, type_id id);

/* fields.c */
location_id location_field(struct memory *memory, location_id from, field_id id);
/* A pointer to somewhere in an object that is used as a struct points to one of those in it. */
void location_find_fields(struct memory *memory, location_id somewhere, field_id id, ids *found);
bool location_fits(struct memory *memory, location_id location, type_id id);

#endif
