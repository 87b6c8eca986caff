/* Words the definitions that reach a read: each write once, and the most telling first. */
#include "cli/answers.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PLAIN_WRITES = 12, /* further ones are details, unless the read was asked for */
    FEWEST_FOLDED = 3,
};

/* In the order in which they are listed. From WRITE_OUTSIDE on, many fold into one note. */
enum write_kind {
    WRITE_BY_NAME,    /* an assignment to the variable or member that the read names */
    WRITE_ASSIGNMENT, /* any other: through a pointer, or to a part or a whole */
    WRITE_BYTES,      /* a store of characters, which the read takes as something else */
    WRITE_CALL,
    WRITE_FREE,
    WRITE_OUTSIDE,
    WRITE_AIMED, /* only if a caller of the library aims a pointer at the field */
    WRITE_ALLOCATION,
    WRITE_INITIAL,
};

/* One write in the source, over all its objects and calling contexts. */
struct write {
    enum write_kind kind; /* as far as it does not depend on the read */
    lf_access access;     /* one of its definitions */
    const lf_spelling *spelling;
    uint64_t last_read; /* the last that it reached, and its position in that one's list */
    size_t position;
};

/* A write that reaches the read in hand. */
struct reaching {
    enum write_kind kind;
    lf_place place;
    uint32_t write;
    uint32_t others; /* further writes of a macro or initialiser at this place */
    bool is_remote;
    indices objects; /* with --all */
};

struct writes {
    struct run *run;
    ARRAY(struct write) all;
    struct string_table keys;           /* numbered as `all` */
    uint32_t *of_definition, *of_step;  /* one more than the write's number; 0 until it is known */
    struct string_table lists, queries; /* of objects; of `actors`, numbered as `actor_texts` */
    strings actor_texts;
    uint64_t read_count;
    ARRAY(struct reaching) reaching;
};

struct writes *writes_new(struct run *run)
{
    struct writes *writes = zeroed(1, sizeof *writes);
    writes->run = run;
    writes->of_definition = zeroed(lf_definition_count(run->answer), sizeof(uint32_t));
    writes->of_step = zeroed(lf_step_count(run->program), sizeof(uint32_t));
    return writes;
}

void writes_free(struct writes *writes)
{
    string_table_free(&writes->keys);
    string_table_free(&writes->lists);
    string_table_free(&writes->queries);
    free(writes->all.at);
    free(writes->of_definition);
    free(writes->of_step);
    free(writes->actor_texts.at);
    free(writes->reaching.at);
    free(writes);
}

/* ---- From definitions to writes -------------------------------------------------------------- */

static enum write_kind kind_of(struct run *run, const lf_access *access,
                               const lf_spelling *spelling)
{
    if (access->is_initial)
        return WRITE_INITIAL;
    const lf_step_info *step = step_at(run, access->step);
    if (access->is_outside)
        return WRITE_OUTSIDE;
    if (access->needs_caller)
        return WRITE_AIMED;
    if (step->is_free)
        return WRITE_FREE;
    if (step->is_allocation)
        return WRITE_ALLOCATION;
    return *spelling->callee || !*spelling->expression ? WRITE_CALL : WRITE_ASSIGNMENT;
}

static uint32_t number_write(struct writes *writes, const lf_access *access)
{
    struct run *run = writes->run;
    const lf_spelling *spelling = lf_spelling_at(run->program, access->step);
    const enum write_kind kind = kind_of(run, access, spelling);
    const lf_place place = access->place;
    const uint32_t number =
        string_number(&writes->keys, SAY(run, "%s:%u:%u %d %s", place.file, place.line,
                                         place.column, kind, spelling->expression));
    if (number == writes->all.count)
        APPEND(writes->all, (struct write){kind, *access, .spelling = spelling});
    return number;
}

static uint32_t write_of(struct writes *writes, lf_definition definition)
{
    uint32_t *known = &writes->of_definition[definition];
    if (*known)
        return *known - 1;
    const lf_access access = *lf_definition_at(writes->run->answer, definition);
    /* One step declares all the static objects, each at its own place. */
    if (access.is_initial || access.needs_caller)
        *known = number_write(writes, &access) + 1;
    else if (!(*known = writes->of_step[access.step]))
        *known = writes->of_step[access.step] = number_write(writes, &access) + 1;
    return *known - 1;
}

static enum write_kind kind_for(const struct write *write, const lf_spelling *read)
{
    const lf_spelling *written = write->spelling;
    if (write->kind != WRITE_ASSIGNMENT)
        return write->kind;
    if (*written->name ? strcmp(written->name, read->name) == 0
                       : strcmp(written->expression, read->expression) == 0)
        return WRITE_BY_NAME;
    return written->is_byte && !read->is_byte ? WRITE_BYTES : WRITE_ASSIGNMENT;
}

static void gather(struct writes *writes, const struct read *read, lf_use use)
{
    struct run *run = writes->run;
    const lf_object object = lf_use_at(run->answer, use)->object;
    const lf_list all = lf_definitions_of(run->answer, use);
    const lf_list remote = lf_cross_thread_definitions_of(run->answer, use);
    for (uint32_t i = 0; i < all.count; i++) {
        const uint32_t number = write_of(writes, all.at[i]);
        struct write *write = &writes->all.at[number];
        if (write->last_read != writes->read_count) {
            write->last_read = writes->read_count;
            write->position = writes->reaching.count;
            APPEND(writes->reaching, (struct reaching){kind_for(write, read->spelling),
                                                       write->access.place, .write = number});
        }
        struct reaching *reaching = &writes->reaching.at[write->position];
        reaching->is_remote = reaching->is_remote || list_has(remote, all.at[i]);
        if (run->options->all && read->objects.count > 1)
            APPEND(reaching->objects, object);
    }
}

static int compare_by_place(const void *first, const void *second)
{
    const struct reaching *left = first, *right = second;
    int order = compare_places(left->place, right->place);
    order = order ? order : (int)left->kind - (int)right->kind;
    return order ? order : compare_indices(&left->write, &right->write);
}

/* What has no place goes last, so that a fold begins with a line to show. */
static int compare_by_kind(const void *first, const void *second)
{
    const struct reaching *left = first, *right = second;
    int order = (int)left->kind - (int)right->kind;
    order = order ? order : !left->place.line - !right->place.line;
    return order ? order : compare_by_place(first, second);
}

static void merge_places(struct writes *writes)
{
    size_t count = 0;
    SORT(writes->reaching, compare_by_place);
    for (size_t i = 0; i < writes->reaching.count; i++) {
        const struct reaching next = writes->reaching.at[i];
        struct reaching *last = &writes->reaching.at[count ? count - 1 : 0];
        if (!count || compare_places(last->place, next.place) != 0 ||
            (next.kind != last->kind && next.kind > WRITE_BYTES)) {
            writes->reaching.at[count++] = next;
            continue;
        }
        last->others++;
        last->is_remote |= next.is_remote;
        for (size_t j = 0; j < next.objects.count; j++)
            APPEND(last->objects, next.objects.at[j]);
        free(next.objects.at);
    }
    writes->reaching.count = count;
}

/* ---- Words ----------------------------------------------------------------------------------- */

static uint32_t number_objects(struct writes *writes, indices objects)
{
    enum { DIGITS = 9 };
    char *key = arena_adopt(&writes->run->scratch, zeroed(objects.count + 1, DIGITS));
    for (size_t i = 0, length = 0; i < objects.count; i++)
        length += (size_t)snprintf(key + length, DIGITS + 1, "%x,", objects.at[i]);
    return string_number(&writes->lists, key);
}

static const char *actors_of(struct writes *writes, uint32_t write, const struct read *read,
                             uint32_t objects)
{
    struct run *run = writes->run;
    const uint32_t number = string_number(&writes->queries, SAY(run, "%x %x", write, objects));
    if (number == writes->actor_texts.count) {
        const char *text = actors(run, writes->all.at[write].access.step, list_of(read->objects));
        APPEND(writes->actor_texts, arena_format(&run->arena, "%s", text));
    }
    return writes->actor_texts.at[number];
}

static const char *describe_initial(struct run *run, lf_object object)
{
    switch (object_at(run, object)->storage) {
    case LF_AUTOMATIC:
        return "declared, and not yet written";
    case LF_HEAP:
        return "allocated, and not yet written";
    case LF_OUTSIDE:
        return "its value from outside the program";
    default:
        return "its initial value";
    }
}

static const char *describe_write(struct run *run, const struct reaching *reaching,
                                  const lf_spelling *spelling, const char *who)
{
    const char *callee = *spelling->callee ? SAY(run, "'%s'", spelling->callee) : "a call";
    const char *more = reaching->others ? SAY(run, " and %u more", reaching->others) : "";
    switch (reaching->kind) {
    case WRITE_BY_NAME:
        return SAY(run, "written by %s", who);
    case WRITE_ASSIGNMENT:
        return SAY(run, "written as '%s'%s by %s", spelling->expression, more, who);
    case WRITE_BYTES:
        return SAY(run, "bytes written as '%s'%s by %s", spelling->expression, more, who);
    case WRITE_FREE:
        return SAY(run, "freed by %s", who);
    case WRITE_OUTSIDE:
        return SAY(run, "outside code may write it, in %s called by %s", callee, who);
    case WRITE_AIMED:
        return SAY(run, "written as '%s' by %s, if a caller points that here", spelling->expression,
                   who);
    case WRITE_ALLOCATION:
        return SAY(run, "allocated and filled in %s, called by %s", callee, who);
    default:
        if (*spelling->pointer)
            return SAY(run, "bytes written through '%s' in %s, called by %s", spelling->pointer,
                       callee, who);
        return SAY(run, "bytes written in %s, called by %s", callee, who);
    }
}

static const char *describe(struct writes *writes, struct reaching *reaching,
                            const struct read *read, uint32_t objects)
{
    struct run *run = writes->run;
    const struct write *write = &writes->all.at[reaching->write];
    const char *text = reaching->kind == WRITE_INITIAL
                           ? describe_initial(run, write->access.object)
                           : describe_write(run, reaching, write->spelling,
                                            actors_of(writes, reaching->write, read, objects));
    sort_distinct(&reaching->objects);
    if (reaching->objects.count && reaching->objects.count < read->objects.count)
        return SAY(run, "%s; in %s", text, object_names(run, list_of(reaching->objects)));
    return text;
}

/* How many from this one on are one note. */
static size_t fold_length(const struct writes *writes, size_t first)
{
    const enum write_kind kind = writes->reaching.at[first].kind;
    size_t end = first;
    if (kind < WRITE_OUTSIDE || writes->run->options->all)
        return 1;
    while (end < writes->reaching.count && writes->reaching.at[end].kind == kind)
        end++;
    return end - first < FEWEST_FOLDED ? 1 : end - first;
}

/* Or else the first. */
static struct reaching *first_remote(struct reaching *fold, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (fold[i].is_remote)
            return &fold[i];
    return fold;
}

static void add_note(struct run *run, struct item *item, const struct reaching *reaching,
                     const char *text, size_t folded)
{
    static const char *const FOLDS[] = {[WRITE_OUTSIDE] = "calls of outside code",
                                        [WRITE_AIMED] = "stores through callers' pointers",
                                        [WRITE_ALLOCATION] = "allocations",
                                        [WRITE_INITIAL] = "initial definitions"};
    const bool is_detail = item->notes.count > PLAIN_WRITES && !run->options->at.count;
    if (folded)
        text =
            SAY(run, "%s; and %zu more %s (--all lists them)", text, folded, FOLDS[reaching->kind]);
    if (reaching->is_remote)
        text = SAY(run, "from another thread: %s", text);
    APPEND(item->notes, (struct note){reaching->is_remote ? ROLE_REMOTE : ROLE_SITE,
                                      reaching->place, text, .is_detail = is_detail});
}

void add_writes(struct writes *writes, const struct read *read, struct item *item)
{
    const uint32_t objects = number_objects(writes, read->objects);
    writes->read_count++;
    writes->reaching.count = 0;
    for (size_t i = 0; i < read->uses.count; i++)
        gather(writes, read, read->uses.at[i]);
    merge_places(writes);
    SORT(writes->reaching, compare_by_kind);
    for (size_t first = 0, length; first < writes->reaching.count; first += length) {
        length = fold_length(writes, first);
        struct reaching *shown = first_remote(&writes->reaching.at[first], length);
        add_note(writes->run, item, shown, describe(writes, shown, read, objects), length - 1);
    }
    for (size_t i = 0; i < writes->reaching.count; i++)
        free(writes->reaching.at[i].objects.at);
}
