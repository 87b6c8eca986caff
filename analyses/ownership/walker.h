/* The state that the files of this room share.
 *
 * A walk interprets one context of the path graph symbolically, under what its caller knows of the
 * arguments. It tags each suspect access with guards: keys that act as locks, in that two threads
 * cannot hold the same key for the same byte at once.
 *
 * Some facts rest on a premise about the whole program, such as that an object has no race. A round
 * assumes them all and then checks those that it used. If none fails, all its facts are true, by
 * induction over any run: the first step at which a fact became false would break a premise, and
 * the check sees that step with facts that are still true. Otherwise another round assumes less. */
#ifndef ANALYSES_OWNERSHIP_WALKER_H
#define ANALYSES_OWNERSHIP_WALKER_H

#include "analyses/ownership/idioms.h"
#include "analyses/ownership/knowledge.h"
#include "frontend/pointers/survey.h"

INDEX_TYPE(visit_id, NO_VISIT);

/* Each is about a set of objects, but the last is about threads. */
enum premise {
    PREMISE_CALM,     /* no race other than with free, and no atomic write */
    PREMISE_FROZEN,   /* written only while fresh, or with no other thread alive */
    PREMISE_OWNING,   /* points only to blocks that belong to it, or to its list */
    PREMISE_CHAINED,  /* holds the token of the block that it points to */
    PREMISE_COUNTING, /* only ever goes up while threads run */
    PREMISE_INDEXED,  /* its handle is stored under the number of its turn */
    PREMISES,
};

/* What the facts of a caller must allow for after a call. */
enum upset_flags {
    UPSET_LOCKS = 1,
    UPSET_LINKS = 2,
    UPSET_JOINS = 4,
    UPSET_CREATES = 8,
    UPSET_ACQUIRES = 16
};

struct upset {
    set_id written;
    set_id exposed; /* other threads may have written these meanwhile */
    uint32_t flags;
};

/* Slots hold registers, then temporaries; those of one statement are reused by the next. */
struct layout {
    uint32_t registers, slots;
};

/* The nodes of a context in reverse postorder. */
struct route {
    node_id *nodes;
    uint32_t *last_latch; /* by position: that of the last node that leads back to it, or NONE */
    uint32_t count;
};

/* What is known after a context has left by one of its exits. */
struct outcome {
    node_id exit;
    struct symbolic result;
    uint64_t marks;
    uint32_t first_fact, fact_count; /* in walker.facts */
};

struct note {
    op_id op;
    node_id node;
    uint32_t tag;
    base_id base; /* the only one that it can touch here, or NO_BASE */
};

/* A context under one entry. */
struct visit {
    context_id context;
    bool is_walked, is_active, is_lost; /* lost: nothing is known of what it does */
    struct upset upset;
    uint32_t first_outcome, outcome_count, first_note, note_count;
    uint32_t first_call, call_count;
};

enum { MOST_ARGUMENTS = 12 };

/* Interned without its unused facts, so without padding. */
struct entry {
    context_id context;
    uint32_t argument_count;
    struct symbolic arguments[MOST_ARGUMENTS];
    uint64_t marks;
    struct fact facts[MOST_FACTS];
};

struct state {
    struct symbolic *slots; /* NO_SYMBOLIC before a slot is set */
    struct knowledge knowledge;
};

/* How much of a slot's value a merge gives up. */
enum blur { BLUR_NONE, BLUR_INDEX, BLUR_INSIDE, BLUR_ALL };

/* What the passes so far have shown of a loop. */
struct loop_head {
    node_id node;
    uint8_t *blurs; /* by slot */
    type_id *types; /* by slot, of the registers that it stores; else NO_TYPE */
    uint64_t marks;
    set_id threads; /* that it may create, of which none runs when it is entered */
};

struct refuted {
    node_id head;
    struct fact fact;
};

struct saved_state {
    uint32_t first_slot, first_fact, fact_count; /* first_slot is NONE until a path arrives */
    uint64_t marks;
};

/* One visit while it is walked. Its buffers are reused by later walks at the same depth. */
struct walk {
    struct walker *walker;
    visit_id visit;
    const struct context *context;
    const struct function *function; /* NULL if made up */
    struct layout layout;
    node_id node;
    op_id op;
    struct state state;
    struct symbolic result;
    struct symbolic handle;      /* where the create that comes next stores it */
    struct symbolic indivisible; /* what an atomic update that is under way has loaded */
    struct upset upset;
    bool is_unsettled;
    VEC(struct symbolic) slots, saved_slots;
    VEC(struct fact) saved_facts, exit_facts;
    VEC(struct saved_state) saved; /* by position in the route */
    VEC(struct loop_head) heads;
    VEC(struct refuted) refuted;
    VEC(struct outcome) outcomes;
    VEC(struct note) notes;
    pairs calls; /* a node, and the visit that it calls or creates */
};

enum cell_kind { CELL_PLAIN, CELL_PART, CELL_ROOT, CELL_LINK, CELL_MIXED };

/* What the pointers in some objects are for. */
struct cells {
    enum cell_kind kind; /* CELL_MIXED for roots and links together */
    type_id target;
    bool is_chain;
};

enum { MOST_WALK_DEPTH = 40 };

struct walker {
    struct pool *pool;
    struct resolver *resolver;
    struct survey *survey;
    const struct order *order;
    const struct paths *paths;
    const struct resolved *program;
    const struct flow *flow;
    struct sets *sets;
    struct symbols symbols;
    struct marks *marks;
    struct tags *tags;

    /* The same in every round. */
    set_id everything;     /* all objects */
    set_id written_beside; /* objects that are written while other threads run */
    set_id vague_locks;    /* that some acquire names among others, or as one of many */
    set_id *written_under; /* by lock */
    bool *is_suspect;      /* by operation */
    struct layout *layouts;
    uint32_t *temp_slots;
    bool *starts_statement; /* by step: no temporary is live across its start */
    struct route *routes;
    uint32_t *positions; /* by node, in its route */
    set_id *created;     /* by context, with its callees */
    struct map cell_index, shapes, holders;
    VEC(struct cells) cells;
    VEC(struct symbolic) known_shapes;
    VEC(struct holder) known_holders;
    struct interner series;
    set_id denied[PREMISES];
    uint64_t work, thrifty_after; /* operations walked; when to stop making further visits */
    bool *is_dull;                /* by instance: not worth a walk. NULL while all must be walked */

    /* Of this round. */
    struct pool *round;
    set_id used[PREMISES];
    uint8_t *breaks;  /* by operation: a bit for each premise that it breaks for its objects */
    set_id unindexed; /* threads that break PREMISE_INDEXED */
    uint32_t *thread_series; /* by thread */
    struct interner entries;
    VEC(struct visit) visits;
    uint32_t *visit_counts; /* by context */
    VEC(struct outcome) outcomes;
    VEC(struct fact) facts;
    VEC(struct note) notes;
    pairs calls;
    struct walk *walks[MOST_WALK_DEPTH];
    uint32_t depth;
};

/* The struct, or array element, that some cells lie in. */
struct holder {
    type_id type; /* NO_TYPE if they disagree */
    int32_t offset;
};

static inline const struct op *walk_op(const struct walk *walk)
{
    return &walk->walker->program->ops.at[walk->op];
}

/* Whether a premise may be assumed for all of these; if so, the round now rests on it. */
bool premise_use(struct walker *walker, enum premise premise, set_id members);

static inline void premise_break(struct walk *walk, enum premise premise)
{
    walk->walker->breaks[walk->op] |= (uint8_t)(1U << premise);
}

/* layout.c */
struct layout layout_of(struct walker *walker, function_id function);
const struct route *route_of(struct walker *walker, context_id context);

/* walk.c */
void walk_visit(struct walker *walker, visit_id visit);

/* steps.c */
struct symbolic walk_evaluate(struct walk *walk, expr_id id);
struct symbolic walk_opaque(struct walk *walk);
void walk_set_temp(struct walk *walk, temp_id temp, struct symbolic value);
void walk_publish(struct walk *walk, struct symbolic value);
void walk_upset(struct walk *walk, struct upset upset);
void walk_operation(struct walk *walk);
bool walk_owns(const struct walk *walk, struct symbolic value);

/* merge.c */
void merge_states(struct walk *walk, node_id node, struct state *into, const struct state *other);
void loop_enter(struct walk *walk, struct loop_head *head);
void loop_check(struct walk *walk, struct loop_head *head, const struct state *assumed);

/* calls.c */
visit_id visit_unknowing(struct walker *walker, context_id context, uint64_t marks);
void walk_call(struct walk *walk, void (*leave)(struct walk *walk, node_id exit));
void walk_create(struct walk *walk);
void walk_exit(struct walk *walk);

/* cells.c */
struct symbolic cell_load(struct walk *walk, struct symbolic address, const struct step *step);
void cell_store(struct walk *walk, struct symbolic address, struct symbolic value,
                const struct step *step);
void cell_overwrite(struct walk *walk, struct symbolic address, bool may_write_pointers);
struct symbolic cell_allocate(struct walk *walk, bool is_zeroed);

/* lists.c */
struct cells cells_of(struct walker *walker, set_id objects);
uint32_t link_offset(const struct flow *flow, type_id node);
bool list_of_cell(struct walk *walk, struct symbolic address, struct cells cells,
                  struct fact *fact);
/* The facts, at most two, that hold of a pointer to the head of a list in a variable. */
uint32_t list_head_facts(const struct walker *walker, struct symbolic head, type_id type,
                         struct fact *facts);
void list_loaded(struct walk *walk, struct symbolic address, struct symbolic value);
/* True if it put the block in a chain, and has reviewed what is linked. */
bool list_stored(struct walk *walk, struct symbolic address, struct symbolic value);
struct symbolic stored_value(struct walk *walk, struct symbolic address, uint32_t size);

/* turns.c */
void turns_init(struct walker *walker);
set_id turn_threads(struct walk *walk, uint32_t position);
uint32_t turn_series(struct walker *walker, node_id head, uint32_t slot, thread_id thread,
                     bool is_rising);
bool turn_is_rising(const struct walker *walker, uint32_t series);
node_id turn_head(const struct walker *walker, uint32_t series);
thread_id turn_thread(const struct walker *walker, uint32_t series); /* NO_THREAD for a ticket */
bool turn_draw(struct walk *walk, struct symbolic address, struct symbolic value,
               const struct step *step, struct fact *ticket);
void turn_note_handle(struct walk *walk, uint64_t given); /* a bit for each fact */
void turn_join(struct walk *walk);

/* guards.c */
enum { FRESH_TAG = NONE };
struct tags *tags_new(struct walker *walker);
uint32_t tag_access(struct walk *walk, struct symbolic address, uint64_t extent, type_id type);
uint32_t tag_unknowing(struct walker *walker);
bool tags_separate(const struct tags *tags, uint32_t first, uint32_t second);
uint64_t tag_marks(const struct tags *tags, uint32_t tag);

/* marks.c */
#define ALL_MARKS UINT64_MAX
struct marks *marks_new(struct walker *walker);
bool marks_matter(const struct marks *marks);
uint64_t marks_relevant(const struct marks *marks, uint64_t all);
uint64_t marks_at_start(const struct marks *marks, thread_id thread, uint64_t creator);
void marks_pass(struct walk *walk);
void marks_pass_guard(struct walk *walk, const struct step *guard);
void marks_give_up(struct marks *marks);
bool marks_order(const struct marks *marks, uint64_t first, situation_id here, uint64_t second,
                 situation_id there);

#endif
