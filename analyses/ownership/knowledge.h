/* What a thread surely knows at a point: facts about the values that it has in hand. */
#ifndef ANALYSES_OWNERSHIP_KNOWLEDGE_H
#define ANALYSES_OWNERSHIP_KNOWLEDGE_H

#include "core/ir/resolved.h"
#include "core/ir/symbolic_address.h"

enum fact_kind {
    /* About a heap block, which `subject` names without any offset. All are true of null. */
    /* No other thread has its address. Only the block `other` may, or if `detail` it itself. */
    FACT_FRESH,
    FACT_OWNED,   /* this thread allocated it or was started with it, and has not passed it on */
    FACT_LOOSE,   /* this thread holds its one token, so it is in no chain */
    FACT_UNBOUND, /* it belongs to nothing yet, and this thread decides where it will */
    FACT_NULL,    /* there is no such block: the pointer was found to be null */
    FACT_LINKED,  /* its token is in a cell that points to type `detail` */
    FACT_LISTED,  /* it belongs to the list that hangs from `other`, of type `detail` */
    FACT_PART,    /* it belongs to `other`, of type `detail`, which points to it */
    /* About other things. */
    FACT_HELD,   /* the lock at `subject` is held; `detail` has held_flags */
    FACT_TURN,   /* no other thread has the number `subject` from the series `detail` */
    FACT_JOINED, /* the same, since the thread that had it was joined */
    FACT_STORED, /* the `detail` bytes at `subject`, among `objects`, hold `other` */
};

enum held_flags { HELD_SHARED = 1, HELD_CHECKED = 2 };

/* Compared as bytes, so without padding. An unused value is null. */
struct fact {
    enum fact_kind kind;
    uint32_t detail;
    set_id objects;
    struct symbolic subject, other;
};

enum { MOST_FACTS = 48, MOST_STORED = 12 };

struct knowledge {
    uint64_t marks; /* what may have happened on the way here; see marks.c */
    uint32_t count;
    struct fact facts[MOST_FACTS];
};

static inline bool fact_is_about_block(const struct fact *fact)
{
    return fact->kind < FACT_HELD;
}

/* Whether it is a right that must never be known under two names. */
static inline bool fact_is_linear(const struct fact *fact)
{
    return fact->kind < FACT_NULL || (fact->kind >= FACT_HELD && fact->kind < FACT_STORED);
}

static inline uint32_t fact_bit(enum fact_kind kind)
{
    return 1U << kind;
}

void knowledge_copy(struct knowledge *to, const struct knowledge *from);

/* Does nothing if a value is unknown, or there is no room. */
void knowledge_add(struct knowledge *knowledge, struct fact fact);
void knowledge_remove(struct knowledge *knowledge, uint32_t index); /* keeps the order */
void knowledge_drop(struct knowledge *knowledge, uint32_t kinds);   /* a union of fact_bit */

/* The index of a fact about a block, or NONE. */
uint32_t knowledge_find(const struct knowledge *knowledge, enum fact_kind kind, symbol_id block);

/* Whether there is any fact about a block. */
bool knowledge_concerns(const struct knowledge *knowledge, symbol_id block);

/* Removes such a fact. False if there was none. */
bool knowledge_take(struct knowledge *knowledge, enum fact_kind kind, symbol_id block);

/* Whether no other thread can reach a block. */
bool knowledge_is_fresh(const struct knowledge *knowledge, symbol_id block);

/* Removes FACT_FRESH from the blocks whose address a load from `holder` may give. */
void knowledge_open(struct knowledge *knowledge, symbol_id holder);

static inline void knowledge_grant(struct knowledge *knowledge, enum fact_kind kind,
                                   symbol_id block)
{
    knowledge_add(knowledge, (struct fact){.kind = kind, .subject = {block, 0}});
}

bool facts_alike(const struct symbols *symbols, const struct fact *a, const struct fact *b);
struct fact fact_rewrite(struct symbols *symbols, struct fact fact, struct rewriter *rewriter);

#endif
