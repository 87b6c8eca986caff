/* A baseline's entries, as the files that read and match them share them. */
#ifndef CLI_BASELINE_H
#define CLI_BASELINE_H

#include "cli/findings.h"

/* An entry as it is compared, without blanks. Its site is all of it but the object. */
struct entry_key {
    const char *site, *object, *code;
};

struct entry_key key_at(struct run *run, const lf_finding *finding, const lf_site *site);

/* ---- baseline_match.c ------------------------------------------------------------------------ */

struct baseline *baseline_new(void);
void baseline_add(struct baseline *baseline, struct entry_key key);

#endif
