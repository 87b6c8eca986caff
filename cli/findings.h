/* The findings of a run, and which of them the user has already accepted. */
#ifndef CLI_FINDINGS_H
#define CLI_FINDINGS_H

#include "cli/report.h"

enum standing { STANDING_NEW, STANDING_SUPPRESSED, STANDING_BASELINED };

struct finding {
    const lf_finding *is;
    uint32_t index; /* in its source */
    enum standing standing;
    lf_schedule *witness; /* or NULL */
    const char *fingerprint;
};

struct findings {
    ARRAY(lf_findings *) sources;
    ARRAY(struct finding) all; /* that the filters let through */
    size_t unlisted;           /* races that a summary has only counted */
    lf_solution *solution;     /* that a source was made from, or NULL */
    struct string_table identities;
    indices repeats; /* of each identity so far */
};

/* What differs between kinds of finding. */
struct kind {
    struct rule rule;
    uint32_t found_by; /* a FIND_ bit */
    const char *member, *noun;
    uint32_t own_sites; /* how many sites, from the first, say which finding it is; 0 for all */
    bool has_witness;
};

/* By lf_finding_kind. */
extern const struct kind KINDS[LF_LOCK_INVARIANT + 1];

enum level level_of(const lf_finding *finding);
uint32_t own_site_count(const lf_finding *finding);

/* Takes over the source. */
void collect_findings(struct run *run, struct findings *findings, lf_findings *source);
void findings_free(struct findings *findings);

/* Whether the command reports this kind at all. */
bool reports(const struct run *run, lf_finding_kind kind);
size_t standing_count(const struct findings *findings, enum standing standing);

void add_findings(struct run *run, struct json *json, const struct findings *findings);
const char *list_findings(struct run *run, struct sink *sink, const struct findings *findings);

/* ---- Suppression comments -------------------------------------------------------------------- */

/* The line without comments, and with each run of blanks as one space. */
char *code_of(struct arena *arena, const char *line);
/* Whether a comment on the line says "lockflow: ignore", alone or with this rule in its list. */
bool ignores(const char *line, const char *rule);
/* False if no file of the user's has such a comment, which is quick to tell. */
bool has_suppressions(struct run *run);
bool is_suppressed(struct run *run, const lf_finding *finding);

/* ---- Baselines ------------------------------------------------------------------------------- */

/* NULL if the text is no baseline, and then `mistake` says why, starting with the place. */
struct baseline *baseline_parse(struct arena *arena, const char *name, const char *text,
                                const char **mistake);
struct baseline *baseline_read(const char *path);
void baseline_free(struct baseline *baseline);

/* Sets aside the new findings for all of whose own sites the baseline has entries. The findings of
 * one rule must come in one call. */
void baseline_match(struct run *run, struct finding *findings, size_t count);
size_t baseline_unused(const struct baseline *baseline);
void baseline_write(struct run *run, const struct findings *findings, const char *path);

/* A scratch string that names the finding, and stays the same when lines move. */
const char *identity_of(struct run *run, const lf_finding *finding);

#endif
