/* A problem and its solution. Private to the files that pose and answer problems.
 *
 * Facts about a function's private variables are solved in its frames, and the rest in the engine.
 * Each side has its own table of sets, so the two can be solved at once. */
#ifndef ANALYSES_DATAFLOW_SOLUTION_H
#define ANALYSES_DATAFLOW_SOLUTION_H

#include "acqhist/engine.h"
#include "analyses/program/program.h"

enum side_name { IN_FRAME, IN_ENGINE, SIDES };

struct side {
    struct pool *pool;
    struct sets *sets;
    set_id facts;
    struct transfer *transfers; /* by operation */
    struct map about;           /* by a set of objects: the facts about them */
};

struct fact {
    const char *name;
    function_id function; /* whose frames it lives in, or NO_FUNCTION */
    bool is_in_engine, is_shared;
};

/* The objects that some operations of one site all touch. */
struct atom {
    op_id op; /* one of those */
    set_id objects;
};

/* Definitions of objects that nothing kills all flow alike, so one fact stands for all that a site
 * makes of them. */
struct definitions {
    struct rows sites;      /* operations that read, write or declare, by site */
    VEC(struct atom) atoms; /* by fact */
    VEC(struct bundle {
        set_id objects; /* more than one */
        set_id facts;
    })
    bundles;
    struct rows bundles_of; /* by object */
};

enum effect_calls { GENS_TOUCHED = 1, KILLS_TOUCHED = 2, KILLS_REPLACED = 4, GENS_COMPUTED = 8 };

struct lf_solution {
    lf_program *program;
    struct pool *pool;
    lf_problem problem;
    VEC(struct fact) facts; /* not for definitions */
    struct rows facts_of;   /* by object; bundles are left out */
    uint8_t *calls;         /* by operation */
    bool *kills_replaced;   /* likewise */
    struct side sides[SIDES];
    set_id *in_function; /* by function: its facts in frames */
    set_id shared;
    struct definitions definitions;
    struct engine *engine;
    set_id *frame_inflow; /* by block */
    ids answer, scratch;
};

static inline bool object_is_private(const struct resolved *program, object_id object)
{
    return object_base(program, object)->is_private;
}

/* solve.c */
lf_solution *solve(lf_program *program, const lf_problem *problem, uint32_t flags);
/* The facts on one side about any of the objects. */
set_id facts_about(lf_solution *solution, enum side_name side, set_id objects);
set_id frame_facts(lf_solution *solution, op_id op, set_id wanted);

/* definitions.c: numbers the definitions, and sets the transfers from `calls`. */
void pose_definitions(lf_solution *solution);
/* Splits the objects of those operations of a site that make all these `calls`. */
void site_atoms(lf_solution *solution, uint32_t site, uint8_t calls, ids *atoms);

/* expressions.c */
struct expressions {
    VEC(lf_expression_info) all;
    VEC(set_id) operands; /* by expression */
    struct rows computed; /* by step: the expressions whose first operand it loads */
};

const struct expressions *expressions_of(lf_program *program);

#endif
