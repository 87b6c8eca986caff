/* Reads the comments on a line of C, and decides which findings they suppress. */
#include "cli/findings.h"

#include <ctype.h>
#include <string.h>
#include <sys/stat.h>

static const char MARK[] = "lockflow:", VERB[] = "ignore", BLANKS[] = " \t";
static const char RULE_LETTERS[] = "abcdefghijklmnopqrstuvwxyz-";

/* The end of the comment or literal that starts here, or else of the one character. */
static const char *token_end(const char *at, bool *is_comment)
{
    *is_comment = at[0] == '/' && (at[1] == '/' || at[1] == '*');
    if (*is_comment) {
        const char *close = at[1] == '*' ? strstr(at + 2, "*/") : NULL;
        return close ? close + 2 : at + strlen(at);
    }
    if (*at != '"' && *at != '\'')
        return at + 1;
    const char *end = at + 1;
    while (*end && *end != *at)
        end += *end == '\\' && end[1] ? 2 : 1;
    return *end ? end + 1 : end;
}

char *code_of(struct arena *arena, const char *line)
{
    char *code = arena_adopt(arena, zeroed(strlen(line) + 1, 1));
    size_t size = 0;
    bool is_comment, has_gap = false;
    for (const char *end; *line; line = end) {
        end = token_end(line, &is_comment);
        if (is_comment || isspace((unsigned char)*line)) {
            has_gap = size > 0;
            continue;
        }
        if (has_gap)
            code[size++] = ' ';
        has_gap = false;
        memcpy(code + size, line, (size_t)(end - line));
        size += (size_t)(end - line);
    }
    return code;
}

/* `at` follows the mark. Rules are separated by commas, and free text may follow them. */
static bool names_rule(const char *at, const char *rule)
{
    at += strspn(at, BLANKS);
    if (strspn(at, RULE_LETTERS) != strlen(VERB) || strncmp(at, VERB, strlen(VERB)) != 0)
        return false;
    at += strlen(VERB);
    at += strspn(at, BLANKS);
    if (!isalpha((unsigned char)*at))
        return true;
    for (;;) {
        const size_t length = strspn(at, RULE_LETTERS);
        if (length == strlen(rule) && strncmp(at, rule, length) == 0)
            return true;
        at += length + strspn(at + length, BLANKS);
        if (*at != ',')
            return false;
        at += 1 + strspn(at + 1, BLANKS);
    }
}

bool ignores(const char *line, const char *rule)
{
    bool is_comment;
    if (!strstr(line, MARK))
        return false;
    for (const char *end; *line; line = end) {
        end = token_end(line, &is_comment);
        const char *mark = is_comment ? strstr(line, MARK) : NULL;
        if (mark && mark < end && names_rule(mark + strlen(MARK), rule))
            return true;
    }
    return false;
}

bool has_suppressions(struct run *run)
{
    bool is_found = false;
    for (uint32_t i = 0; i < lf_file_count(run->program) && !is_found; i++) {
        const lf_file_info *file = lf_file_at(run->program, i);
        struct stat status; /* a pipe has been read already, and would block */
        if (file->is_system || stat(file->path, &status) != 0 || !S_ISREG(status.st_mode))
            continue;
        char *text = lf_text_read(file->path, NULL);
        is_found = text && strstr(text, MARK);
        lf_text_free(text);
    }
    return is_found;
}

static bool is_marked(struct run *run, lf_place place, const lf_finding *finding)
{
    const char *line = place.line ? lf_source_line(run->program, place.file, place.line) : NULL;
    return line && ignores(line, KINDS[finding->kind].rule.name);
}

/* A finding names one partner for each access, so for other pairs this errs towards yes. */
static bool may_race(struct run *run, const lf_finding *race, uint32_t one, uint32_t other)
{
    const lf_site *first = race->sites[one], *second = race->sites[other];
    if (first->partner == other || second->partner == one)
        return true;
    if (first->action == LF_READ && second->action == LF_READ)
        return false;
    for (uint32_t i = 0; i < first->locks.count; i++)
        if (list_has(second->locks, first->locks.at[i]) &&
            !object_at(run, first->locks.at[i])->is_many)
            return false;
    return lf_may_happen_in_parallel(run->program, first->step, second->step);
}

/* A comment excuses its own accesses, and not a race between two others. */
static bool is_race_suppressed(struct run *run, const lf_finding *race)
{
    const lf_object_info *object = object_at(run, race->object);
    bool *marked = arena_adopt(&run->scratch, zeroed(race->site_count, sizeof *marked));
    if (object && is_marked(run, object->place, race))
        return true;
    for (uint32_t i = 0; i < race->site_count; i++)
        marked[i] = is_marked(run, race->sites[i]->place, race);
    for (uint32_t i = 0; i < race->site_count; i++)
        if (!marked[i] && !marked[race->sites[i]->partner])
            return false;
    for (uint32_t i = 0; i < race->site_count; i++)
        for (uint32_t j = i; j < race->site_count && !marked[i]; j++)
            if (!marked[j] && may_race(run, race, i, j))
                return false;
    return true;
}

bool is_suppressed(struct run *run, const lf_finding *finding)
{
    if (finding->kind == LF_RACE)
        return is_race_suppressed(run, finding);
    for (uint32_t i = 0; i < own_site_count(finding); i++)
        if (is_marked(run, finding->sites[i]->place, finding))
            return true;
    return false;
}
