/* The state of a slice in the making. Private to the slice*.c files.
 *
 * "Onward" is the direction of the slice. A source is a read going backward and a write going
 * forward; its partners are the accesses that the chains link it to. */
#ifndef ANALYSES_SLICES_SLICER_H
#define ANALYSES_SLICES_SLICER_H

#include "analyses/slices/dependence.h"

struct cause {
    lf_reason reason;
    op_id op; /* at the other end; NO_OP for a criterion */
    object_id object;
};

/* One instance, entered for one purpose. An open visit may be left to any caller; any other, only
 * to the calls that asked for it. */
struct visit {
    instance_id instance;
    bool is_open, is_queued;
    bool *has;     /* by vertex */
    pairs callers; /* a visit and its call */
    /* The memory that is being followed, by block of the instance. */
    set_id *inflow, *asked;
    bool *is_dirty;
    set_id outflow;
};

struct sliced_instance {
    struct dependences *graph;
    uint32_t open, merged; /* visits, or NONE */
    ids visits;
};

/* A dependence between threads, or from a longjmp to a setjmp. */
struct far_link {
    struct vertex from, to;
    lf_reason reason;
};

/* A vertex whose dependences are yet to be followed, and the nearest operation with a line. */
struct arrived {
    uint32_t visit, vertex;
    op_id cause;
};

struct slice_memory;

struct slicer {
    lf_chains *chains;
    lf_program *owner;
    const struct resolved *program;
    struct pool *pool;
    lf_slice *slice;
    bool is_backward;
    struct sliced_instance *instances;
    uint32_t *vertex_of; /* by operation */
    bool *is_in;         /* likewise */
    VEC(struct visit) visits;
    struct interner purposes, requests;
    ids visit_of; /* by purpose */
    VEC(struct arrived) queue;
    VEC(struct far_link) far_links;
    struct rows far; /* by the operation that they leave onward */
    struct map lines;
    struct slice_memory *memory;
};

/* slice.c */
uint32_t slicer_open(struct slicer *slicer, instance_id instance);
void slicer_add(struct slicer *slicer, uint32_t visit, op_id op, struct cause cause);
/* The visit of a call's callee that follows a port, or with NONE some objects. */
uint32_t slicer_enter(struct slicer *slicer, uint32_t visit, op_id call, uint32_t port,
                      set_id objects);
/* Lists the line of an operation, or for an initial definition that of `cause.object`. */
void slicer_list(struct slicer *slicer, op_id id, struct cause cause);

/* slice_memory.c */
void memory_start(struct slicer *slicer);
/* Follows some of the objects of an operation that has joined a visit, if it is a source. */
void memory_follow(struct slicer *slicer, uint32_t visit, op_id id, set_id objects);
/* Passes on from a call what has come through its callee. */
void memory_return(struct slicer *slicer, uint32_t visit, op_id call, set_id objects);
/* Does some work; false if there is none. */
bool memory_advance(struct slicer *slicer);

/* slice_threads.c */
void slicer_link_threads(struct slicer *slicer);
void slicer_list_order(struct slicer *slicer);

#endif
