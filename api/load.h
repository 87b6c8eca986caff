/* The stages of the pipeline that loading C and building by hand share. */
#ifndef API_LOAD_H
#define API_LOAD_H

#include "analyses/program/program.h"

/* An empty program, or NULL. */
lf_program *program_new(lf_error *error);

/* The stages that follow the resolved program. */
void program_unfold(lf_program *program);
void inspection_init(lf_program *program);

#endif
