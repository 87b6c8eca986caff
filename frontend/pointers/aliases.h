/* Expands outside memory to everything that it may be. */
#ifndef FRONTEND_POINTERS_ALIASES_H
#define FRONTEND_POINTERS_ALIASES_H

#include "frontend/pointers/pointers.h"

struct aliases {
    struct pointers *pointers;
    ids roots; /* of the listed bases and of outside memory */
    struct map of_type, of_location;
    set_id exposed[2], external; /* readable; writable */
    set_id exposed_bases[2];
};

/* After every access has been lowered, when all outside types are known. */
struct aliases aliases_new(struct pointers *pointers);

/* The locations that overlap a location in outside memory, itself included. */
set_id aliases_of(struct aliases *aliases, location_id location);

/* Those that untyped outside memory may be. */
set_id aliases_of_unknown(struct aliases *aliases, bool is_written, bool has_externals);

/* Those of the locations whose bases unknown code was handed, to read or to write. */
set_id aliases_exposed(struct aliases *aliases, set_id locations, bool is_written);

#endif
