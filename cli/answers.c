/* Gathers the uses of one read, which differ in their objects, into one answer. */
#include "cli/answers.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const struct rule REACHING = {"reaching", "The writes that can supply the value of a read.",
                                     LAYOUT_DIAGNOSTIC};

struct answers {
    struct run *run;
    struct sink *sink;
    struct writes *writes;
    ARRAY(struct read) reads; /* of one line */
    struct string_table keys; /* numbered as `reads` */
    uint64_t read_count, pair_count, remote_count;
};

lf_use wanted_use(struct run *run, lf_use use)
{
    for (const lf_access *access; (access = lf_use_at(run->answer, use)); use++)
        if (wants_object(run, access->object) && wants_place(run, access->place))
            return use;
    return LF_NONE;
}

static const char *subject_of(struct run *run, const struct read *read)
{
    const lf_spelling *spelling = read->spelling;
    if (*spelling->pointer)
        return SAY(run, "what '%s' reads through '%s'", spelling->callee, spelling->pointer);
    if (*spelling->callee)
        return SAY(run, "what '%s' reads", spelling->callee);
    if (*spelling->expression)
        return SAY(run, "'%s'", spelling->expression);
    return "what a call through a pointer reads";
}

/* Whether the objects' names would only repeat the expression. */
static bool is_plain(struct run *run, const struct read *read)
{
    return read->objects.count == 1 &&
           (read->spelling->is_local ||
            strcmp(object_name(run, read->objects.at[0]), read->spelling->expression) == 0);
}

static void send_answer(struct answers *answers, struct read *read)
{
    struct run *run = answers->run;
    struct item item = {&REACHING, .level = LEVEL_FACT};
    sort_distinct(&read->objects);
    const char *text = SAY(run, "read by %s", actors(run, read->step, list_of(read->objects)));
    if (run->options->all && !is_plain(run, read))
        text = SAY(run, "%s; in %s", text, object_names(run, list_of(read->objects)));
    APPEND(item.notes, (struct note){ROLE_SITE, read->place, .text = text});
    add_writes(answers->writes, read, &item);
    item.message = SAY(run, "%s has %s", subject_of(run, read),
                       counted(run, item.notes.count - 1, "reaching definition"));
    answers->read_count++;
    answers->pair_count += item.notes.count - 1;
    for (size_t i = 1; i < item.notes.count; i++)
        answers->remote_count += item.notes.at[i].role == ROLE_REMOTE;
    send_item(run, answers->sink, &item);
}

static int compare_by_place(const void *first, const void *second)
{
    const struct read *left = first, *right = second;
    int order = compare_places(left->place, right->place);
    order = order ? order : compare_indices(&left->step, &right->step);
    return order ? order : compare_indices(left->uses.at, right->uses.at);
}

/* Who asks about `node->next->key` wants the key, then perhaps `node->next`, and `node` least. */
static int compare_by_interest(const void *first, const void *second)
{
    const lf_spelling *left = ((const struct read *)first)->spelling,
                      *right = ((const struct read *)second)->spelling;
    const int order =
        left->is_address * (1 + left->is_local) - right->is_address * (1 + right->is_local);
    return order ? order : compare_by_place(first, second);
}

static void send_line(struct answers *answers)
{
    SORT(answers->reads, answers->run->options->at.count ? compare_by_interest : compare_by_place);
    for (size_t i = 0; i < answers->reads.count; i++) {
        send_answer(answers, &answers->reads.at[i]);
        free(answers->reads.at[i].uses.at);
        free(answers->reads.at[i].objects.at);
    }
    answers->reads.count = 0;
    string_table_free(&answers->keys);
}

/* All that a macro reads is at one place, where the expressions tell the reads apart. */
static void add_use(struct answers *answers, lf_use use, const lf_access *access)
{
    struct run *run = answers->run;
    const lf_spelling *spelling = lf_spelling_at(run->program, access->step);
    const uint32_t number = string_number(
        &answers->keys, SAY(run, "%u %s %s %s", access->place.column, access->place.function,
                            spelling->callee, spelling->expression));
    if (number == answers->reads.count)
        APPEND(answers->reads, (struct read){access->place, access->step, .spelling = spelling});
    struct read *read = &answers->reads.at[number];
    if (read->spelling->is_address && !spelling->is_address)
        read->spelling = spelling;
    APPEND(read->uses, use);
    APPEND(read->objects, access->object);
}

const char *list_answers(struct run *run, struct sink *sink)
{
    struct answers answers = {run, sink, .writes = writes_new(run)};
    lf_place line = NOWHERE;
    FOR_WANTED (use, run) {
        const lf_access access = *lf_use_at(run->answer, use);
        if (access.place.line != line.line || strcmp(access.place.file, line.file) != 0)
            send_line(&answers);
        line = access.place;
        add_use(&answers, use, &access);
    }
    send_line(&answers);
    writes_free(answers.writes);
    free(answers.reads.at);
    if (!answers.read_count)
        return has_filters(run) ? "no read that a thread reaches matches" : "no reads";
    return SAY(run, "%s with %s, %" PRIu64 " across threads",
               counted(run, answers.read_count, "read"),
               counted(run, answers.pair_count, "reaching definition"), answers.remote_count);
}
