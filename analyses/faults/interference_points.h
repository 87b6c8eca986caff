/* What can happen to a value that a thread keeps: its locks are released, and other threads write
 * its object. */
#ifndef ANALYSES_FAULTS_INTERFERENCE_POINTS_H
#define ANALYSES_FAULTS_INTERFERENCE_POINTS_H

#include "analyses/faults/findings.h"

/* Over a stretch of a thread. */
struct window {
    set_id released;   /* locks; objects.count stands for an unknown one */
    set_id situations; /* that it passes through */
    set_id exposed;    /* the objects that another thread can write meanwhile */
};

struct windows;

struct windows *windows_new(lf_program *program, set_id shared, struct pool *pool);

/* The locks that may be held in a situation, numbered as `released` is. */
set_id windows_held(const struct windows *windows, situation_id situation);

struct window window_at(struct windows *windows, situation_id situation);
/* Over the whole of a node, with any callee. */
struct window window_over(struct windows *windows, node_id node);

/* A write of the object that another thread can make during one of the situations. */
struct site window_writer(const struct windows *windows, set_id situations, object_id object);

#endif
