/* Whether an object's name in a baseline and one in a finding can denote the same memory.
 *
 * Versions differ in how they name memory: at which call a block is allocated, whether it is an
 * array, and how far down its fields are told apart. They agree on the names of variables. */
#ifndef CLI_RENAMING_H
#define CLI_RENAMING_H

#include <lockflow.h>

enum kinship {
    KIN_NONE,
    KIN_IF_GONE, /* only if the accepted name is no longer given to the access */
    KIN_ALWAYS,
};

/* Each is a baseline's name of one object, or a list of locks with commas between them. `code` is
 * the line of the access. None has blanks. */
enum kinship kinship_of(lf_program *program, const char *accepted, const char *present,
                        const char *code);

#endif
