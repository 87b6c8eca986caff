/* Pointers as integers, so that ranges and equalities serve for them too.
 *
 * A pointer into a numbered variable, one that exists only once, is that variable's window plus the
 * offset; the windows lie above all machine addresses. Any other pointer is its machine address.
 * Only equality has a meaning among these integers. */
#ifndef ANALYSES_VALUES_ADDRESS_H
#define ANALYSES_VALUES_ADDRESS_H

#include "analyses/values/slice.h"

/* A number made a pointer; or a pointer, unchanged. Only numbers near zero are no one's address. */
struct range address_from(const struct range *value);
/* Whether the pointer is surely its machine address. */
bool address_is_plain(const struct range *pointer);

struct range address_of_variable(const struct atlas *atlas, variable_id variable);
/* For a member of what the pointer points to; and for steps of `size` bytes from it. */
struct range address_of_member(const struct range *pointer, uint64_t offset);
struct range address_moved(const struct atlas *atlas, const struct range *pointer,
                           const struct range *steps, uint64_t size);

/* Whether knowing the pointer's value could narrow the objects of an access. */
bool address_matters(const struct atlas *atlas, const struct op *op);
/* Those of the objects that a whole access through the pointer can meet. */
set_id address_targets(const struct atlas *atlas, const struct range *pointer, set_id objects);

#endif
