/* Checks the command against the answers that tests/programs/cases/ carries in its comments.
 * tests/README.md describes the notation. */
#include "tests/support.h"

#include <glob.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

static const char MARK[] = "//:";

struct claim {
    int line;
    const char *text;
    bool is_denied;      /* it starts with "no" */
    const char *verb;    /* its first word */
    const char *subject; /* the rest, up to a colon */
    const char *list;    /* what follows ": " */
};

struct study {
    const char *path, *options, *criterion;
    struct claim claims[512];
    size_t claim_count;
    json_t *reports; /* by the words that asked for each */
};

struct verb {
    const char *name;
    /* NULL if the claim holds, or what was found instead. */
    const char *(*judge)(struct study *study, const struct claim *claim, const struct verb *verb);
    const char *command, *member, *sites;
};

/* Between them they have every form of va_list, both signs of char, and a long of 32 bits. */
static const char *const TARGETS[] = {"i386-linux-gnu", "arm-none-eabi", "aarch64-linux-gnu",
                                      "riscv64-linux-gnu", "x86_64-w64-mingw32"};

/* The cases that are also run for those targets. */
static const char PORTABLE[] = "tests/programs/cases/{target,generic,allocator,slice,verify}-*.c";

static glob_t cases, portable;

/* ---- Reading claims -------------------------------------------------------------------------- */

static const char *trimmed(const char *start, size_t length)
{
    while (length && *start == ' ')
        start++, length--;
    while (length && strchr(" \r", start[length - 1]))
        length--;
    return formatted("%.*s", (int)length, start);
}

/* Cuts the next part off the text, or gives NULL at its end. */
static const char *next_part(const char **text, const char *separators)
{
    if (!**text)
        return NULL;
    const size_t length = strcspn(*text, separators);
    const char *part = trimmed(*text, length);
    *text += length + ((*text)[length] != '\0');
    return part;
}

static void add_claim(struct study *study, int line, const char *text)
{
    ck_assert_uint_lt(study->claim_count, COUNT_OF(study->claims));
    struct claim claim = {line, text, .is_denied = strncmp(text, "no ", 3) == 0};
    const char *rest = claim.is_denied ? text + 3 : text;
    const char *colon = strstr(formatted("%s ", rest), ": ");
    claim.list = colon ? trimmed(colon + 1, strlen(colon + 1)) : "";
    rest = trimmed(rest, strlen(rest) - (colon ? strlen(colon) - 1 : 0));
    claim.verb = *rest ? next_part(&rest, " ") : "";
    claim.subject = rest;
    study->claims[study->claim_count++] = claim;
    if (strcmp(claim.verb, "options") == 0)
        study->options = formatted("%s %s", study->options, claim.subject);
    if (strcmp(claim.verb, "criterion") == 0)
        study->criterion = formatted("%s --at %s:%d%s%s", study->criterion, study->path, line,
                                     *claim.subject ? " --object " : "", claim.subject);
}

static void read_claims(struct study *study)
{
    const char *rest = file_text(study->path), *line, *part;
    for (int number = 1; (line = next_part(&rest, "\n")); number++) {
        const char *claims = strstr(line, MARK);
        for (claims = claims ? claims + strlen(MARK) : ""; (part = next_part(&claims, ";"));)
            add_claim(study, number, part);
    }
}

/* ---- Reading reports ------------------------------------------------------------------------- */

static json_t *report_of(struct study *study, const char *command)
{
    json_t *report = json_object_get(study->reports, command);
    if (report)
        return report;
    const struct outcome run = shell("\"$LOCKFLOW\" %s --format json %s %s %s", command,
                                     strncmp(command, "slice", 5) == 0 ? study->criterion : "",
                                     study->path, study->options);
    ck_assert_msg(run.status <= 1, "%s: %s ended with %d: %.2000s", study->path, command,
                  run.status, run.err);
    report = json_loads(run.out, 0, NULL);
    ck_assert_msg(report, "%s: %s wrote no JSON", study->path, command);
    json_object_set_new(study->reports, command, report);
    return report;
}

static json_t *results_of(struct study *study, const struct verb *verb)
{
    json_t *results = json_object_get(report_of(study, verb->command), verb->member);
    ck_assert_msg(json_is_array(results), "%s has no array %s", verb->command, verb->member);
    return results;
}

static const char *string_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

/* 0 for a place in another file. */
static int line_of(const struct study *study, const json_t *place)
{
    const bool is_here = strcmp(string_of(place, "file"), study->path) == 0;
    return is_here ? (int)json_integer_value(json_object_get(place, "line")) : 0;
}

/* Whether the object is the named one or a part of it. The function of a local may be left out. */
static bool is_named(const char *object, const char *name)
{
    const char *local = strstr(object, "::");
    const size_t length = strlen(name);
    if (!length || (strncmp(object, name, length) == 0 && strchr(".[@", object[length])))
        return true;
    return local && is_named(local + 2, name);
}

static const char *label_of(const struct study *study, int line)
{
    for (size_t i = 0; i < study->claim_count; i++)
        if (study->claims[i].line == line && strcmp(study->claims[i].verb, "label") == 0)
            return study->claims[i].subject;
    return formatted("%d", line);
}

static bool lists(const char *list, const char *wanted)
{
    for (const char *part; (part = next_part(&list, ","));)
        if (strcmp(part, wanted) == 0)
            return true;
    return false;
}

static const char *with(const char *list, const char *part)
{
    return lists(list, part) ? list : formatted("%s%s%s", list, *list ? ", " : "", part);
}

/* ---- Judges ---------------------------------------------------------------------------------- */

static const char *expect(const struct claim *claim, bool is_so, const char *found)
{
    return is_so != claim->is_denied ? NULL : *found ? found : "nothing";
}

static const char *judge_definitions(struct study *study, const struct claim *claim,
                                     const struct verb *verb)
{
    const json_t *definitions = json_object_get(report_of(study, verb->command), "definitions");
    const json_t *uses = results_of(study, verb);
    const char *found = "", *part;
    for (size_t i = 0; i < json_array_size(uses); i++) {
        const json_t *use = json_array_get(uses, i), *indices = json_object_get(use, verb->sites);
        if (line_of(study, use) != claim->line ||
            !is_named(string_of(use, "object"), claim->subject))
            continue;
        for (size_t j = 0; j < json_array_size(indices); j++) {
            const json_t *definition =
                json_array_get(definitions, (size_t)json_integer_value(json_array_get(indices, j)));
            const bool is_initial = strcmp(string_of(definition, "kind"), "initial") == 0;
            found =
                with(found, is_initial ? "initial" : label_of(study, line_of(study, definition)));
        }
    }
    bool agrees = true;
    for (const char *rest = claim->list; (part = next_part(&rest, ","));)
        agrees &= *part == '(' || lists(found, part);
    for (const char *rest = found; (part = next_part(&rest, ","));)
        agrees &= lists(claim->list, part) || lists(claim->list, formatted("(%s)", part));
    return expect(claim, agrees, found);
}

static const char *judge_facts(struct study *study, const struct claim *claim,
                               const struct verb *verb)
{
    const json_t *points = results_of(study, verb), *facts = NULL;
    for (size_t i = 0; i < json_array_size(points) && !facts; i++)
        if (line_of(study, json_array_get(points, i)) == claim->line)
            facts = json_object_get(json_array_get(points, i), verb->command);
    if (!facts || !*claim->list)
        return facts ? "an empty list in the claim" : "no statement that a thread reaches";
    const char *found = "", *part;
    bool agrees = true;
    for (const char *rest = claim->list; (part = next_part(&rest, ","));) {
        bool holds = false;
        for (size_t i = 0; i < json_array_size(facts); i++) {
            const char *fact = json_string_value(json_array_get(facts, i));
            holds |= is_named(fact, part);
            found = with(found, fact);
        }
        agrees &= holds != claim->is_denied;
    }
    return agrees ? NULL : *found ? found : "nothing";
}

/* The lines of the findings on the object, as a list. */
static const char *reported_lines(struct study *study, const struct verb *verb, const char *object)
{
    json_t *findings = results_of(study, verb);
    const char *lines = "";
    for (size_t i = 0; i < json_array_size(findings); i++) {
        json_t *finding = json_array_get(findings, i);
        json_t *sites = verb->sites ? json_object_get(finding, verb->sites) : finding;
        if (!is_named(string_of(finding, "object"), object))
            continue;
        if (json_is_object(sites))
            lines = with(lines, formatted("%d", line_of(study, sites)));
        for (size_t j = 0; j < json_array_size(sites); j++)
            lines = with(lines, formatted("%d", line_of(study, json_array_get(sites, j))));
    }
    return lines;
}

static bool is_claimed(const struct study *study, const char *verb, const char *line)
{
    for (const struct claim *claim = study->claims; claim < study->claims + study->claim_count;
         claim++)
        if (!claim->is_denied && strcmp(claim->verb, verb) == 0 &&
            strcmp(formatted("%d", claim->line), line) == 0 &&
            strcmp(claim->subject, "elsewhere") != 0)
            return true;
    return false;
}

static const char *judge_finding(struct study *study, const struct claim *claim,
                                 const struct verb *verb)
{
    const bool is_elsewhere = strcmp(claim->subject, "elsewhere") == 0;
    const char *lines = reported_lines(study, verb, is_elsewhere ? "" : claim->subject), *line;
    bool is_so = !is_elsewhere && lists(lines, formatted("%d", claim->line));
    for (const char *rest = lines; is_elsewhere && (line = next_part(&rest, ","));)
        is_so |= !is_claimed(study, verb->name, line);
    return expect(claim, is_so, *lines ? formatted("it on lines %s", lines) : "");
}

static const char *judge_verdict(struct study *study, const struct claim *claim,
                                 const struct verb *verb)
{
    const json_t *assertions = results_of(study, verb);
    for (size_t i = 0; i < json_array_size(assertions); i++) {
        const json_t *assertion = json_array_get(assertions, i);
        const char *verdict = string_of(assertion, "verdict");
        if (line_of(study, assertion) == claim->line)
            return expect(claim, lists(verb->sites, verdict), verdict);
    }
    return "no assertion";
}

static const char *judge_schedule(struct study *study, const struct claim *claim,
                                  const struct verb *verb)
{
    for (size_t i = 0; i < study->claim_count; i++) {
        const struct claim *label = &study->claims[i];
        if (strcmp(label->verb, "label") != 0 || strcmp(label->subject, claim->list) != 0)
            continue;
        const json_t *report = report_of(
            study, formatted("%s --from %s:%d --at %s:%d --object '%s'", verb->command, study->path,
                             label->line, study->path, claim->line, claim->subject));
        const json_t *schedule = json_object_get(report, verb->member);
        const json_t *last = json_array_get(schedule, json_array_size(schedule) - 1);
        return expect(claim, line_of(study, last) == claim->line,
                      last ? "a schedule" : string_of(report, "obstacle"));
    }
    return "no such label";
}

static const char *judge_exactness(struct study *study, const struct claim *claim,
                                   const struct verb *verb)
{
    const json_t *report = report_of(study, *claim->subject ? claim->subject : verb->command);
    const char *first =
        string_of(json_array_get(json_object_get(report, verb->member), 0), "message");
    return expect(claim, json_is_true(json_object_get(report, "exact")), first);
}

static const char *judge_approximation(struct study *study, const struct claim *claim,
                                       const struct verb *verb)
{
    const json_t *approximations = results_of(study, verb);
    const char *kinds = "";
    for (size_t i = 0; i < json_array_size(approximations); i++)
        if (line_of(study, json_array_get(approximations, i)) == claim->line)
            kinds = with(kinds, string_of(json_array_get(approximations, i), "kind"));
    return expect(claim, *claim->subject ? lists(kinds, claim->subject) : *kinds != '\0', kinds);
}

static const struct verb VERBS[] = {
    {"label", NULL, NULL, NULL, NULL},
    {"options", NULL, NULL, NULL, NULL},
    {"criterion", NULL, NULL, NULL, NULL},
    {"sees", judge_definitions, "reaching", "uses", "reaching"},
    {"remote", judge_definitions, "reaching", "uses", "cross_thread"},
    {"schedule", judge_schedule, "explain", "schedule", NULL},
    {"live", judge_facts, "live", "points", NULL},
    {"available", judge_facts, "available", "points", NULL},
    {"busy", judge_facts, "busy", "points", NULL},
    {"race", judge_finding, "races", "races", "accesses"},
    {"deadlock", judge_finding, "deadlocks", "deadlocks", "waits"},
    {"join-deadlock", judge_finding, "deadlocks", "join_deadlocks", "join"},
    {"lock-leak", judge_finding, "deadlocks", "lock_leaks", "ends"},
    {"atomicity", judge_finding, "atomicity", "violations", "write"},
    {"uninit", judge_finding, "uninit", "reads", NULL},
    {"dead-store", judge_finding, "live", "dead_stores", NULL},
    {"slice", judge_finding, "slice", "slice", NULL},
    {"forward-slice", judge_finding, "slice --forward", "slice", NULL},
    {"holds", judge_verdict, "verify", "assertions", "proved, unreachable"},
    {"proved", judge_verdict, "verify", "assertions", "proved"},
    {"unreachable", judge_verdict, "verify", "assertions", "unreachable"},
    {"fails", judge_verdict, "verify", "assertions", "fails"},
    {"unknown", judge_verdict, "verify", "assertions", "unknown"},
    {"exact", judge_exactness, "reaching", "approximations", NULL},
    {"approximation", judge_approximation, "reaching", "approximations", NULL},
};

/* A line for each claim of the file that does not hold. */
static const char *faults_of(const char *path, const char *flags)
{
    struct study study = {path, "", "", .reports = json_object()};
    const char *faults = "";
    size_t judged = 0;
    read_claims(&study);
    if (*flags)
        study.options =
            formatted("%s %s %s", study.options, strstr(study.options, " -- ") ? "" : "--", flags);
    for (size_t i = 0; i < study.claim_count; i++) {
        const struct claim *claim = &study.claims[i];
        const char *found = "no such verb";
        for (const struct verb *verb = VERBS; verb < VERBS + COUNT_OF(VERBS); verb++)
            if (strcmp(verb->name, claim->verb) == 0) {
                found = verb->judge ? verb->judge(&study, claim, verb) : NULL;
                judged += verb->judge != NULL;
            }
        if (found)
            faults = formatted("%s\n%s:%d: expected '%s', found %s", faults, path, claim->line,
                               claim->text, found);
    }
    json_decref(study.reports);
    return judged || *faults ? faults : formatted("\n%s claims nothing", path);
}

START_TEST(claims_hold)
{
    const char *faults = faults_of(cases.gl_pathv[_i], "");
    ck_assert_msg(!*faults, "%.3500s", faults);
}
END_TEST

START_TEST(claims_hold_on_other_targets)
{
    for (size_t i = 0; i < COUNT_OF(TARGETS); i++) {
        const char *faults = faults_of(
            portable.gl_pathv[_i],
            formatted("--target=%s -nostdlibinc -isystem tests/programs/libc", TARGETS[i]));
        ck_assert_msg(!*faults, "on %s:%.3500s", TARGETS[i], faults);
    }
}
END_TEST

START_TEST(false_claims_are_caught)
{
    static const char *const claims[] = {"sees x: initial",
                                         "sees x: one, initial",
                                         "sees x:",
                                         "remote x: one",
                                         "no live: x",
                                         "live: y",
                                         "race",
                                         "race elsewhere",
                                         "no exact",
                                         "approximation",
                                         "dead-store",
                                         "no schedule x: one",
                                         "holds",
                                         "sess x: one"};
    const char *text = "int x, y;\nint main(void)\n{\n    x = 1; //: label one\n    return x; //: ";
    for (size_t i = 0; i < COUNT_OF(claims); i++)
        text = formatted("%s%s; ", text, claims[i]);
    const char *faults =
        faults_of(scratch_file("wrong.c", formatted("%ssees x: one\n}\n", text)), "");
    for (size_t i = 0; i < COUNT_OF(claims); i++)
        assert_contains(faults, formatted("expected '%s'", claims[i]));
    assert_lacks(faults, "expected 'sees x: one'");
    assert_contains(faults_of(scratch_file("mute.c", "int main(void) {}\n"), ""), "claims nothing");
}
END_TEST

int main(void)
{
    if (glob("tests/programs/cases/*.c", 0, NULL, &cases) != 0 ||
        glob(PORTABLE, GLOB_BRACE, NULL, &portable) != 0)
        return EXIT_FAILURE;
    Suite *suite = suite_create("cases");
    tcase_add_test(add_case(suite, "runner"), false_claims_are_caught);
    for (int i = 0; i < (int)cases.gl_pathc; i++)
        tcase_add_loop_test(add_case(suite, strrchr(cases.gl_pathv[i], '/') + 1), claims_hold, i,
                            i + 1);
    tcase_add_loop_test(add_case(suite, "targets"), claims_hold_on_other_targets, 0,
                        (int)portable.gl_pathc);
    return run_suite(suite);
}
