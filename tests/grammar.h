/* Makes random C programs, and near misses of them, from a grammar in text files.
 *
 *     == NAME [WEIGHT]   begins one of the rules for NAME, and `-- PART` a further part of that
 * rule $NAME(A, B)        a rule chosen afresh, with %1 and %2 for what the arguments expand to
 *     @NAME.PART(A, B)   a part of the one rule that is chosen for the whole program; if only other
 *                        rules have that part, nothing
 *     <<A ~ B>>          one of these, chosen afresh
 *     <<key: A ~ B>>     the same choice wherever the program has this key
 *     <<! A ~ B ~ C>>    A, unless a mutation strikes here
 *
 * Arguments and `.PART` are optional. A line that begins with # is a comment. Deep in a recursion,
 * the first rule for a name is taken. */
#ifndef TESTS_GRAMMAR_H
#define TESTS_GRAMMAR_H

#include "core/vec.h"

struct grammar;

/* Reads the files that match a shell pattern. */
const struct grammar *grammar_read(struct pool *pool, const char *pattern);

/* Expands `$program`, with up to `mutations` mutations. Each statement gets a line of its own. */
const char *grammar_expand(struct pool *pool, const struct grammar *grammar, uint32_t seed,
                           uint32_t mutations);

#endif
