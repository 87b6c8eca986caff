/* Results in the one form from which text, SARIF and HTML are all written. */
#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include "cli/run.h"

enum level { LEVEL_FACT, LEVEL_PASS, LEVEL_NOTE, LEVEL_WARNING, LEVEL_ERROR };

/* How text shows an item. */
enum layout {
    LAYOUT_DIAGNOSTIC, /* as a compiler does */
    LAYOUT_POINT,      /* in a listing of its function, with the message below the line */
    LAYOUT_LINE,       /* in a listing of its file, with the message beside the line */
};

struct rule {
    const char *name, *description;
    enum layout layout;
};

enum role {
    ROLE_SITE,   /* a place that takes part */
    ROLE_REMOTE, /* one that does so from another thread */
    ROLE_PATH,   /* a create or call on the way to the site before it, outermost first */
    ROLE_DOUBT,  /* an approximation that the item rests on, or why it has no schedule */
};

struct note {
    enum role role;
    lf_place place;
    const char *text;
    const char *thread; /* that is at a site, or NULL */
    bool is_detail;     /* text leaves it out unless asked for all */
};

/* The first note is the item's own place, and its text may be empty. */
struct item {
    const struct rule *rule;
    enum level level;
    const char *message;
    ARRAY(struct note) notes;
    const lf_schedule *schedule; /* or NULL */
    const char *fingerprint;     /* or NULL */
};

struct sink {
    void (*take)(struct sink *sink, const struct item *item);
};

/* Hands over the item, then frees its notes and the run's scratch strings. */
void send_item(struct run *run, struct sink *sink, struct item *item);

const char *level_name(enum level level);

struct row {
    uint32_t lane;
    lf_place place;
    const char *text;
    bool is_key;
    bool is_fold; /* stands for steps of no interest */
};

/* A schedule as people see it, with a column for each thread. */
struct lanes {
    strings names;
    ARRAY(struct row) rows;
};

/* The result is scratch memory. */
struct lanes lay_out(struct run *run, const lf_schedule *schedule);
/* Null for an empty schedule, and then the obstacle is added too. */
void add_schedule(struct run *run, struct json *json, const lf_schedule *schedule);

/* The members of a JSON report that every command has. */
void add_heading(struct run *run, struct json *json);

void write_text(struct run *run, struct output *output);
void write_json(struct run *run, struct output *output);
void write_summary(struct run *run, struct output *output);
void write_sarif(struct run *run, struct output *output);
void write_html(struct run *run, struct output *output);
void write_dot(struct run *run, struct output *output);

#endif
