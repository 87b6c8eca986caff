/* What one path knows: a pattern for each of a few symbols. */
#ifndef ANALYSES_FOCUS_KNOWLEDGE_H
#define ANALYSES_FOCUS_KNOWLEDGE_H

#include "analyses/focus/focuser.h"

enum { MOST_BINDINGS = 12 };

/* The symbol is flat. That of a register's address stands for what the register holds, and that of
 * `!x` for whether the condition x is false. Interned, so without padding. */
struct substitution {
    symbol_id symbol;
    struct symbolic pattern;
};

struct knowledge {
    struct substitution at[MOST_BINDINGS]; /* by symbol */
    uint32_t count;
};

struct knowledge knowledge_unpack(const struct focuser *focuser, uint32_t known);
uint32_t knowledge_pack(struct focuser *focuser, const struct knowledge *knowledge);

/* NO_SYMBOLIC if nothing is known. */
struct symbolic knowledge_get(const struct knowledge *knowledge, symbol_id symbol);
/* With NO_SYMBOLIC it forgets. False if there is no room. */
bool knowledge_put(struct knowledge *knowledge, symbol_id symbol, struct symbolic pattern);
/* Forgets each symbol that is built from this one. */
void knowledge_forget(const struct focuser *focuser, struct knowledge *knowledge, symbol_id symbol);

/* A value as a pattern, with an unknown part for each symbol of which nothing is known. */
struct symbolic knowledge_apply(struct focuser *focuser, const struct knowledge *knowledge,
                                struct symbolic value);

/* The starts of its patterns, with those that they embed. */
set_id knowledge_starts(struct focuser *focuser, const struct knowledge *knowledge);

/* guards.c */
enum truth { IS_FALSE, IS_TRUE, UNDECIDED };

symbol_id condition_symbol(struct focuser *focuser, struct symbolic core);
enum truth condition_truth(struct focuser *focuser, const struct knowledge *knowledge,
                           struct symbolic condition);
/* Learns what a guard shows. False if the path cannot pass it. */
bool guard_assume(struct focuser *focuser, struct knowledge *knowledge, const struct op *guard);
/* The stable objects on which the relation of a pattern rests. */
set_id pattern_compared(struct focuser *focuser, struct symbolic pattern);
/* The relation of a pattern, if that is strict; else 0. */
uint32_t pattern_rank(struct focuser *focuser, struct symbolic pattern);

#endif
