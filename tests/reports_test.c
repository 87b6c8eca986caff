/* Each format of report, read by a program that knows it: jansson, the SARIF schema, Graphviz and
 * Chromium. */
#include "tests/support.h"

#include <jansson.h>
#include <string.h>

#define FOLDER "tests/programs/reports"

/* Everything that could end a string, an element or a label, or steer a terminal. */
static const char HOSTILE_NAME[] = "<img src=x>\"\\&amp; \033[31m\xe9.c";
static const char HOSTILE_SOURCE[] =
    "#include <pthread.h>\n"
    "int caf\xc3\xa9;\n"
    "void *w(void *p) { /* \xc3\xa9 */ caf\xc3\xa9 = 1; return p; } // </script><img src=x><!--\n"
    "int main(void) {\n"
    "\tpthread_t t; pthread_create(&t, 0, w, 0);\n"
    "\treturn caf\xc3\xa9; /* \033[2J \xe2\x80\xae\xe2\x80\xac \xc2\x9b */\n"
    "}\n";

static const char *const COMMANDS[] = {"reaching",
                                       "live",
                                       "available",
                                       "busy",
                                       "uninit",
                                       "races",
                                       "deadlocks --witness",
                                       "atomicity --witness",
                                       "check",
                                       "check --witness",
                                       "verify --invariants",
                                       "graph",
                                       "graph --kind threads",
                                       "graph --kind locks",
                                       "slice --at everything.c:45",
                                       "slice --forward --object hits",
                                       "explain --from everything.c:19 --at everything.c:41",
                                       "explain --from everything.c:45 --at everything.c:41"};

static const char *report(const char *words)
{
    const struct outcome run = shell("cd " FOLDER " && \"$LOCKFLOW\" %s everything.c", words);
    ck_assert_msg(run.status <= 1, "%s: status %d: %.2000s", words, run.status, run.err);
    ck_assert_str_eq(run.err, "");
    return run.out;
}

static const char *hostile_report(const char *words)
{
    scratch_file(HOSTILE_NAME, HOSTILE_SOURCE);
    const struct outcome run = shell("cd \"$SCRATCH\" && \"$LOCKFLOW\" %s ./*.c", words);
    ck_assert_msg(run.status <= 1, "%s: status %d: %.2000s", words, run.status, run.err);
    ck_assert_int_eq(shell("iconv -f utf-8 -t utf-8 %s", scratch_file("out", run.out)).status, 0);
    assert_lacks(run.out, "\033");
    assert_lacks(run.out, "\xc2\x9b");
    assert_lacks(run.out, "\xe2\x80"); /* the marks that reorder text */
    return run.out;
}

/* The value at a path such as "races/0/object": a string as it is, and others as compact JSON. */
static const char *at(const char *text, const char *path)
{
    json_error_t error;
    json_t *root = json_loads(text, JSON_REJECT_DUPLICATES, &error), *value = root;
    ck_assert_msg(root, "line %d: %s", error.line, error.text);
    for (size_t length; *path; path += length + (path[length] == '/')) {
        length = strcspn(path, "/");
        value = json_is_array(value) ? json_array_get(value, strtoul(path, NULL, 10))
                                     : json_object_getn(value, path, length);
    }
    char *dump = json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
    const char *found = formatted("%s", json_is_string(value) ? json_string_value(value)
                                        : dump                ? dump
                                                              : "absent");
    free(dump);
    json_decref(root);
    return found;
}

static const char *rendered(const char *html)
{
    const struct outcome run =
        shell("HOME=\"$SCRATCH\" chromium --headless --no-sandbox --disable-gpu --no-first-run "
              "--disable-background-networking --disable-component-update "
              "--host-resolver-rules='MAP * ~NOTFOUND' --enable-logging=stderr --dump-dom %s",
              scratch_file("report.html", html));
    ck_assert_msg(run.status == 0, "%.2000s", run.err);
    assert_lacks(run.err, "CONSOLE");
    const char *end = strstr(run.out, "</main>");
    ck_assert_ptr_nonnull(end);
    return formatted("%.*s", (int)(end - run.out), run.out);
}

START_TEST(text_reads_like_a_compiler)
{
    assert_contains(report("races"), "everything.c:11:5: warning: data race on 'hits' [race]\n"
                                     "   11 |     hits = 1;\n"
                                     "      |     ^ written by worker, holding no lock\n"
                                     "everything.c:37:5: note: thread worker starts here\n"
                                     "everything.c:16:5: note: worker calls count\n"
                                     "everything.c:38:12: note: read by main, holding no lock\n"
                                     "   38 |     seen = hits;\n"
                                     "\n");
}
END_TEST

START_TEST(text_groups_approximations_and_sums_up)
{
    scratch_file("p.c", "void a(int *), b(int *), c(int *), d(int *), e(int *);\nint x;\n"
                        "int main(void) {\na(&x);\nb(&x);\nc(&x);\nd(&x);\ne(&x);\n}\n");
    const char *text = shell("cd \"$SCRATCH\" && \"$LOCKFLOW\" races p.c").out;
    assert_contains(text, "  unknown-function (5): add the function's source");
    assert_contains(text, "    p.c:6:1: ");
    assert_contains(text, "    (2 more; --all lists them)\n");
    assert_contains(text, "\nNo races. Not exact: 5 approximations.\n");
    assert_contains(shell("\"$LOCKFLOW\" races --all \"$SCRATCH/p.c\"").out, "p.c:8:1: ");
    ck_assert_str_eq(
        shell("\"$LOCKFLOW\" races %s", scratch_file("q.c", "int main(void) {}\n")).out,
        "No races. Exact.\n");
}
END_TEST

START_TEST(long_lists_are_folded_and_say_so)
{
    const char *text = "int x, coin(void);\nint main(void) {\n";
    for (int i = 0; i < 110; i++)
        text = formatted("%sif (coin()) x = %d;\n", text, i);
    scratch_file("p.c", formatted("%sreturn x;\n}\n", text));
    const char *command = "cd \"$SCRATCH\" && \"$LOCKFLOW\" reaching --object x p.c";
    assert_contains(shell("%s", command).out, "x = 11;\n(99 more notes; --all lists them)\n");
    assert_contains(shell("%s --all", command).out, "x = 109;");
    assert_contains(shell("%s --at p.c:113", command).out, "x = 109;");
    assert_contains(shell("%s --format sarif", command).out, "\"omittedLocations\":11}");
}
END_TEST

START_TEST(violations_beyond_the_budget_are_kept_and_folded)
{
    const char *text = "#include <pthread.h>\npthread_mutex_t m; int x, any(void);\n"
                       "#define L pthread_mutex_lock(&m);\n#define U pthread_mutex_unlock(&m);\n"
                       "void *work(void *p) { L int v = x; U\n";
    /* Each copy is followed through all later branches. */
    for (int i = 0; i < 500; i++)
        text = formatted("%sint v%d = v;\n", text, i);
    for (int i = 0; i < 500; i++)
        text = formatted("%sif (any()) v = v%d;\n", text, i);
    for (int i = 0; i < 8; i++)
        text = formatted("%sL x = v; U\n", text);
    scratch_file(
        "many.c",
        formatted("%s}\nint main(void) { for (pthread_t t;;) pthread_create(&t, 0, work, 0); }\n",
                  text));
    assert_contains(shell("$LOCKFLOW atomicity $SCRATCH/many.c").out,
                    "8 atomicity violations; 3 of the violations rest on a budget");
    assert_contains(shell("$LOCKFLOW atomicity --all $SCRATCH/many.c").out,
                    "8 atomicity violations. Not exact");
}
END_TEST

START_TEST(text_tells_each_kind)
{
    const char *text = report("check");
    assert_contains(text, "warning: deadlock on 'a' and 'b' [deadlock]");
    assert_contains(text, "main waits for 'a', holding 'b'");
    assert_contains(text, ":52:5: warning: join of a thread that needs 'c'");
    assert_contains(text, "warning: a thread ends holding 'd' [lock-leak]");
    assert_contains(text, ":45:5: warning: a stale value may overwrite 'total' [atomicity]");
    assert_contains(text, ":54:12: warning: 'main::never' may be read before it is written");
    assert_contains(text, "1 race, 1 deadlock, 1 join deadlock, 1 leaked lock, 1 atomicity "
                          "violation, 1 uninitialised read.");
    assert_contains(report("reaching --at everything.c:41"),
                    ":19:5: note: from another thread: written by worker, holding 'a' and 'b'\n"
                    "   19 |     total = 5;\n");
    assert_contains(report("live --object seen"),
                    "note: the value stored in 'main::seen' is never");
    assert_contains(report("live --object hits --at everything.c:38"),
                    "   38 |     seen = hits;\n      |     ^ live: hits\n");
    assert_contains(report("verify"), "1 of 2 assertions proved");
}
END_TEST

START_TEST(text_elides_a_slice_and_draws_lanes)
{
    const char *slice = report("slice --at everything.c:38");
    assert_contains(slice, "// cross-thread: 'hits' to line 38\n");
    assert_contains(report("slice --at everything.c:45"), "  ... |\n");
    assert_lacks(slice, "copy");

    const char *lanes = report("explain --from everything.c:19 --at everything.c:41");
    const char *write = strstr(lanes, "> write total"), *read = strstr(lanes, "> read total");
    ck_assert(write && read && write < read);
    ck_assert_int_gt(write - strstr(lanes, "  everything.c:19  "),
                     read - strstr(lanes, "  everything.c:41  "));
    assert_lacks(lanes, "write hits");
    assert_contains(report("explain --all --from everything.c:19 --at everything.c:41"),
                    "write hits");
    assert_contains(report("explain --from everything.c:45 --at everything.c:41"), "no schedule");
}
END_TEST

START_TEST(json_has_the_promised_members)
{
    const char *check = report("check --witness --format json");
    ck_assert_str_eq(at(check, "races/0/object"), "hits");
    ck_assert_str_eq(at(check, "races/0/accesses/0/kind"), "write");
    ck_assert_str_eq(at(check, "races/0/accesses/0/function"), "count");
    ck_assert_str_eq(at(check, "races/0/accesses/0/with"), "1");
    ck_assert_str_eq(at(check, "races/0/schedule/0/thread"), "0");
    ck_assert_str_eq(at(check, "deadlocks/0/locks"), "[\"a\",\"b\"]");
    assert_contains(at(check, "deadlocks/0/waits"), "\"wants\":\"b\",\"holds\":[\"a\"]");
    ck_assert_str_eq(at(check, "deadlocks/1"), "absent");
    ck_assert_str_eq(at(check, "join_deadlocks/0/join/line"), "52");
    ck_assert_str_eq(at(check, "lock_leaks/0/object"), "d");
    ck_assert_str_eq(at(check, "violations/0/read/line"), "41");
    ck_assert_str_eq(at(check, "violations/0/write/line"), "45");
    ck_assert_str_eq(at(check, "violations/0/remote/line"), "19");
    ck_assert_str_eq(at(check, "reads/0/object"), "main::never");

    const char *reaching = report("reaching --format json --object hits");
    ck_assert_str_eq(at(reaching, "definitions/0/kind"), "initial");
    ck_assert_str_eq(at(reaching, "definitions/2"), "absent");
    ck_assert_str_eq(at(reaching, "uses/0/reaching"), "[0,1]");
    ck_assert_str_eq(at(reaching, "uses/0/cross_thread"), "[1]");
    const char *alone = report("reaching --format json --object hits --sequential");
    ck_assert_str_eq(at(alone, "uses/0/reaching"), "[0]");
    ck_assert_str_eq(at(alone, "exact"), "false");
    ck_assert_str_eq(
        at(report("explain --format json --from everything.c:45 --at everything.c:41"), "schedule"),
        "null");
}
END_TEST

START_TEST(every_command_writes_json_and_a_summary)
{
    static const char *const counts[] = {"functions", "nodes", "edges",  "facts",
                                         "threads",   "locks", "results"};
    const char *command = COMMANDS[_i];
    const char *json = report(formatted("%s --format json -j1", command));
    ck_assert_str_eq(at(json, "schema"), "1");
    ck_assert_str_eq(at(json, "command"), formatted("%.*s", (int)strcspn(command, " "), command));
    ck_assert_str_eq(json, report(formatted("%s --format json -j3", command)));
    const char *summary = report(formatted("%s --summary", command));
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        ck_assert_uint_eq(strspn(at(summary, counts[i]), "0123456789"),
                          strlen(at(summary, counts[i])));
    ck_assert_str_eq(at(summary, "threads"), "3");
    ck_assert_str_eq(at(summary, "exact"), at(json, "exact"));
    assert_contains(at(summary, "seconds"), "{\"");
}
END_TEST

START_TEST(a_summary_counts_what_the_report_lists)
{
    static const char *const filters[] = {"", "--shared", "--object total"};
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        ck_assert_str_eq(
            shell("/usr/bin/python3 -c 'import json, sys; print(sum(len(use[\"reaching\"]) "
                  "for use in json.load(sys.stdin)[\"uses\"]), end=\"\")' <'%s'",
                  scratch_file("pairs", report(formatted("reaching --format json %s", filters[i]))))
                .out,
            at(report(formatted("reaching --summary %s", filters[i])), "results"));
    ck_assert_str_eq(at(report("check --summary"), "results"), "6");
}
END_TEST

static struct outcome validate(void)
{
    return shell("/usr/bin/python3 -m jsonschema $(printf -- '-i %%s ' \"$SCRATCH\"/*.sarif) "
                 "build/sarif-schema.json");
}

START_TEST(sarif_follows_its_schema)
{
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        scratch_file(formatted("%zu.sarif", i),
                     report(formatted("%s --format sarif", COMMANDS[i])));
    scratch_file("hostile.sarif", hostile_report("check --witness --format sarif"));
    scratch_file("inexact.sarif", report("uninit --sequential --format sarif"));
    const struct outcome run = validate();
    ck_assert_msg(run.status == 0, "%.2000s", run.err);
    shell("sed -i s/threadFlows/threads/ \"$SCRATCH/hostile.sarif\"");
    assert_contains(validate().err, "threadFlows");
}
END_TEST

START_TEST(sarif_has_places_and_thread_flows)
{
    const char *race = at(report("races --format sarif"), "runs/0/results/0");
    ck_assert_str_eq(at(race, "ruleId"), "race");
    ck_assert_str_eq(at(race, "locations/0/physicalLocation/artifactLocation/uri"), "everything.c");
    ck_assert_str_eq(at(race, "codeFlows/0/threadFlows/0/message/text"), "worker");
    ck_assert_str_eq(at(race, "codeFlows/0/threadFlows/0/locations/2/importance"), "essential");
    ck_assert_str_eq(at(race, "codeFlows/0/threadFlows/1/message/text"), "main");
    assert_contains(report("races --witness --format sarif"), "executionOrder");

    const char *place =
        at(hostile_report("races --format sarif"), "runs/0/results/0/locations/0/physicalLocation");
    ck_assert_str_eq(at(place, "artifactLocation/uri"),
                     "%3Cimg%20src%3Dx%3E%22%5C%26amp%3B%20%1B%5B31m%E9.c");
    ck_assert_str_eq(at(place, "region/startColumn"), "28"); /* characters, not bytes */
}
END_TEST

START_TEST(graphviz_draws_each_graph)
{
    const char *locks = report("graph --kind locks");
    assert_contains(locks, "[label=\" everything.c:18\"]");
    assert_contains(locks, "[label=\" everything.c:40\"]");
    assert_contains(report("graph --kind threads --format dot"), "worker, joined");
    assert_lacks(report("graph --function count"), "total");
    const char *graphs[] = {report("graph"), locks, hostile_report("graph --kind threads")};
    const char *texts[] = {">write hits<", ">a<",
                           "&lt;img src=x&gt;&quot;\\&amp;amp; &lt;U+001B&gt;"};
    for (size_t i = 0; i < COUNT_OF(graphs); i++) {
        const struct outcome run = shell("dot -Tsvg %s", scratch_file("graph.dot", graphs[i]));
        ck_assert_str_eq(run.err, "");
        assert_contains(run.out, texts[i]);
    }
}
END_TEST

START_TEST(names_and_source_stay_text)
{
    assert_contains(
        hostile_report("races"),
        "    6 |         return caf\xc3\xa9; /* <U+001B>[2J <U+202E><U+202C> <U+009B> */\n");
    assert_contains(hostile_report("races"), "\n      |                            ^ written");
    ck_assert_str_eq(at(hostile_report("races --format json"), "races/0/accesses/0/file"),
                     "./<img src=x>\"\\&amp; \033[31m\xc3\xa9.c");
    const char *page = rendered(hostile_report("races --witness --format html"));
    assert_lacks(page, "<img");
    assert_contains(page, "// &lt;/script&gt;&lt;img src=x&gt;&lt;!--");
    assert_contains(page, "&lt;U+202E&gt;");
}
END_TEST

START_TEST(a_page_shows_its_command)
{
    static const char *const shown[][2] = {
        {"live --shared", "live: hits"},
        {"verify", "class=\"item pass open\""},
        {"graph --kind locks", "is held while a thread takes "},
        {"slice --at everything.c:38", "class=\"line listed\"><span class=\"number\">37<"},
        {"deadlocks --witness", "class=\"lane key\">wait for a<"},
        {"explain --from everything.c:19 --at everything.c:41", "class=\"lane key\">write total<"},
        {"races --object mode", "0 listed"},
        {"uninit --sequential", "<option value=\"approximation\">"},
    };
    const char *html = report(formatted("%s --format html", shown[_i][0]));
    assert_lacks(html, "http:");
    assert_lacks(html, "https:");
    const char *page = rendered(html);
    assert_contains(page, shown[_i][1]);
    assert_contains(page, "static void count(void)");
}
END_TEST

START_TEST(a_page_filters_and_links_reads_with_writes)
{
    const char *page = rendered(formatted("%s<script>%s</script>", report("reaching --format html"),
                                          file_text(FOLDER "/drive.js")));
    assert_contains(strstr(page, "<body"),
                    "filtered=1 own=7,38 remote=11 current=11 readers=41,54 none=0");
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("reports");
    TCase *tests = add_case(suite, "formats"), *pages = add_case(suite, "pages");
    tcase_add_test(tests, text_reads_like_a_compiler);
    tcase_add_test(tests, text_groups_approximations_and_sums_up);
    tcase_add_test(tests, long_lists_are_folded_and_say_so);
    tcase_add_test(tests, violations_beyond_the_budget_are_kept_and_folded);
    tcase_add_test(tests, text_tells_each_kind);
    tcase_add_test(tests, text_elides_a_slice_and_draws_lanes);
    tcase_add_test(tests, json_has_the_promised_members);
    tcase_add_loop_test(tests, every_command_writes_json_and_a_summary, 0, COUNT_OF(COMMANDS));
    tcase_add_test(tests, a_summary_counts_what_the_report_lists);
    tcase_add_test(tests, sarif_follows_its_schema);
    tcase_add_test(tests, sarif_has_places_and_thread_flows);
    tcase_add_test(tests, graphviz_draws_each_graph);
    tcase_add_test(pages, names_and_source_stay_text);
    tcase_add_loop_test(pages, a_page_shows_its_command, 0, 8);
    tcase_add_test(pages, a_page_filters_and_links_reads_with_writes);
    return run_suite(suite);
}
