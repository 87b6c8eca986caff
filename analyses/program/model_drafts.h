/* Drafts of models for outside libraries, guessed from their prototypes. */
#ifndef ANALYSES_PROGRAM_MODEL_DRAFTS_H
#define ANALYSES_PROGRAM_MODEL_DRAFTS_H

#include "analyses/program/program.h"

/* Zero is none yet. */
struct model_drafts {
    struct map of_file; /* indices of `texts` */
    VEC(const char *) texts;
};

/* Sets the approximation's `library` and `models`, if the doubt is about a call of a named function
 * with no body and no model. The first for each library costs a pass over the doubts. */
void offer_models(lf_program *program, struct model_drafts *drafts, const struct doubt *doubt,
                  lf_approximation *approximation);

#endif
