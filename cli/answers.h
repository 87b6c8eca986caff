/* The reads of a program as they are written, each with its writes. */
#ifndef CLI_ANSWERS_H
#define CLI_ANSWERS_H

#include "cli/report.h"

/* The first use of the chains in run->answer, from `use` on, that the filters let through; or
 * LF_NONE. */
lf_use wanted_use(struct run *run, lf_use use);

#define FOR_WANTED(use, run)                                                                       \
    for (lf_use use = wanted_use(run, 0); use != LF_NONE; use = wanted_use(run, use + 1))

/* Sends an item for each read, and gives the tally. The cost is linear in the use-definition pairs.
 */
const char *list_answers(struct run *run, struct sink *sink);

/* ---- writes.c -------------------------------------------------------------------------------- */

/* One read in the source, over all its objects and calling contexts. */
struct read {
    lf_place place;
    lf_step step;
    const lf_spelling *spelling;
    indices uses, objects; /* the latter ascending */
};

/* What is known of the definitions so far; one may reach thousands of reads. */
struct writes *writes_new(struct run *run);
void writes_free(struct writes *writes);

/* Appends a note for each write that reaches the read, the most telling first. */
void add_writes(struct writes *writes, const struct read *read, struct item *item);

#endif
