/* Explains a pointer: the fewest steps by which it comes to lead to some memory. */
#ifndef FRONTEND_POINTERS_EXPLAIN_H
#define FRONTEND_POINTERS_EXPLAIN_H

#include "frontend/pointers/pointers.h"

/* An access through a pointer, and one location that it is known to touch. */
struct question {
    const struct op *access;
    copy_id copy;
    location_id target;
};

/* How a pointer's location stands to the one that is touched, from the closest. */
enum contact {
    CONTACT_DIRECT,  /* one is the other, or a part of it */
    CONTACT_UNION,   /* they lie in two members of a union */
    CONTACT_EXTENT,  /* they are two parts of a block, and the access may span both */
    CONTACT_VIEW,    /* one is laid over the other's bytes, or cut from them */
    CONTACT_OUTSIDE, /* the pointer is from outside code, which may know the other */
    CONTACT_HELD,    /* a call follows the pointers that its arguments lead to */
    CONTACT_KEPT,    /* outside code has got the address, at this call or another */
    CONTACT_LOST,    /* the pointer has no known target */
    CONTACT_NONE,
};

enum hop_kind {
    HOP_STEP,     /* a load, store or return, or a call of a function without a body */
    HOP_ARGUMENT, /* the call passes it to `callee`, as the `parameter` */
    HOP_RESULT,   /* the call gives it */
    HOP_CAST,     /* `expr`, in the step, converts it */
    HOP_EXPOSED,  /* outside code reaches it; no step */
    HOP_OUTSIDE,  /* outside code hands it out: to the function of the step, if there is one */
};

struct hop {
    enum hop_kind kind;
    step_id step;
    function_id callee;
    uint32_t parameter;
    expr_id expr; /* of the step, that has the address as its value; or NO_EXPR */
};

typedef VEC(struct hop) hops;

struct explanation {
    uint32_t question; /* the one that it answers */
    enum contact contact;
    location_id origin, arrival; /* where the pointer leads at first, and at the access */
    expr_id source;              /* that takes the address of a variable, or NO_EXPR */
    expr_id pointer;             /* that the access goes through, or NO_EXPR */
    bool is_unseen;              /* no step takes the address: outside code knows it by itself */
    hops hops;                   /* from the origin to the access, which is not among them */
};

/* The shortest answer to any of the questions, of which there is at least one. It costs a pass over
 * all derivations, and then a search among the cells that hold the locations in question. */
struct explanation pointers_explain(struct pointers *pointers, const struct question *questions,
                                    uint32_t count, struct pool *pool);

/* Adds the conversions to an explanation's hops, and finds its source (conversions.c). `family`
 * has the locations of the block that it is about, under all types; `access` is its last step. */
void explain_conversions(struct pointers *pointers, struct explanation *explanation, set_id family,
                         step_id access, struct pool *pool);

#endif
