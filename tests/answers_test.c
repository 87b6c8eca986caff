/* The answers of `reaching`: one for each read as it is written, with each write once. */
#include "tests/support.h"

#include <string.h>

static const char *reaching(const char *words)
{
    return shell("cd tests/programs/answers && $LOCKFLOW reaching nodes.c %s", words).out;
}

/* The lines that have the part, without their places. */
static const char *lines(const char *words, const char *part)
{
    return reaching(formatted("%s | grep -F '%s' | cut -d' ' -f2-", words, part));
}

static void assert_in_order(const char *text, const char *const *parts)
{
    for (; *parts; parts++) {
        assert_contains(text, *parts);
        text = strstr(text, *parts) + strlen(*parts);
    }
}

#define IN_ORDER(text, ...) assert_in_order(text, (const char *const[]){__VA_ARGS__, NULL})

START_TEST(a_read_has_one_answer_with_the_telling_writes_first)
{
    const char *text = reaching("--at nodes.c:51");
    IN_ORDER(text, "nodes.c:51:15: 'node->count' has 8 reaching definitions",
             "28:5: note: from another thread: written by worker", "50:21: note: written by main",
             "45:21: note: written as '*counter'", "44:21: note: bytes written as '((char *)node)[",
             "43:21: note: bytes written through 'node' in 'memset'", "46:21: note: freed by main",
             "47:21: note: outside code may write it, in 'inspect'", "2 more calls of outside code",
             "36:14: note: allocated, and not yet written; and 2 more initial definitions",
             "nodes.c:51:15: 'node' has 1 reaching definition",
             "2 reads with 9 reaching definitions, 1 across threads.");
    assert_lacks(lines("--at nodes.c:51", "note:"), "heap@");
}
END_TEST

START_TEST(all_unfolds_and_names_the_objects)
{
    IN_ORDER(reaching("--at nodes.c:51 --all"), "'node->count' has 12 reaching definitions",
             "; in 'heap@nodes.c:36:14.count', ", "49:21: note: outside code",
             "38:14: note: allocated, and not yet written; in 'heap@nodes.c:38:14.count'\n",
             "each with what would remove it");
}
END_TEST

START_TEST(approximations_after_a_question_are_brief)
{
    const char *text = reaching("--at nodes.c:55 | sed -n '/^Approximations/,$p'");
    IN_ORDER(text, "Approximations by cause: ", "unknown-function (",
             "; --all lists them.\n\n1 read");
}
END_TEST

START_TEST(a_struct_and_a_macro_make_sense)
{
    ck_assert_str_eq(lines("--at nodes.c:55", "nodes.c:5"),
                     "'pair' has 2 reaching definitions\n"
                     "note: written as 'pair.left' and 1 more by main\n"
                     "note: written as 'pair.right' by main\n");
    ck_assert_str_eq(lines("--at nodes.c:56:12", " has "),
                     "'copy.left' has 1 reaching definition\n"
                     "'pair.right' has 2 reaching definitions\n");
}
END_TEST

START_TEST(reads_are_spelled_as_c)
{
    IN_ORDER(lines("--at nodes.c:58", " has "), "what 'memcpy' reads through 'text' has", "'text'");
    IN_ORDER(lines("--at nodes.c:47", " has "), "what 'inspect' reads has");
    IN_ORDER(lines("--at nodes.c:59", " has "), "'(*cursor)->next->count'", "'(*cursor)->next'",
             "'*cursor'", "'cursor'");
    IN_ORDER(lines("--at nodes.c:60", " has "), "'first_of(...)->count'",
             "'((struct pair *)((text + 8) - count))->left'");
}
END_TEST

START_TEST(a_lock_in_a_block_is_named_as_it_is_taken)
{
    scratch_file("p.c", "#include <pthread.h>\n#include <stdlib.h>\n"
                        "struct queue { pthread_mutex_t guard; int size; };\n"
                        "int main(void) { struct queue *queue = calloc(1, sizeof *queue);\n"
                        "pthread_mutex_lock(&queue->guard);\nreturn queue->size; }\n");
    IN_ORDER(shell("cd $SCRATCH && $LOCKFLOW reaching p.c --at p.c:6").out,
             "read by main, holding 'queue->guard'", "allocated and filled in 'calloc'");
}
END_TEST

START_TEST(json_keeps_the_objects_and_adds_the_words)
{
    const char *json = reaching("--at nodes.c:51 --format json");
    IN_ORDER(json, "\"kind\":\"write\",\"outside\":true,\"file\":\"nodes.c\",\"line\":47,",
             "{\"object\":\"heap@nodes.c:36:14.count\",\"spelling\":\"struct "
             "node.count\",\"expression\":\"node->count\"",
             "{\"object\":\"heap@nodes.c:37:14.count\",\"spelling\":\"struct "
             "node.count\",\"expression\":\"node->count\"");
    assert_lacks(json, "\"outside\":true,\"file\":\"nodes.c\",\"line\":43,");
}
END_TEST

START_TEST(a_store_that_needs_a_callers_aim_is_the_programs_own)
{
    const char *command = "cd tests/programs/cases && $LOCKFLOW reaching --library "
                          "outside-caller-aims.c --at outside-caller-aims.c:13";
    const char *json = shell("%s --format json", command).out;
    assert_contains(json, "\"needs_caller\":true,\"file\":\"outside-caller-aims.c\",\"line\":11,");
    assert_lacks(json, "\"outside\":true");
    assert_contains(shell("%s", command).out, "if a caller points that here");
}
END_TEST

START_TEST(sarif_and_html_have_the_same_answers)
{
    ck_assert_str_eq(reaching("--at nodes.c:51 --format sarif | grep -o \"'[a-z>-]*' has [0-9]\""),
                     "'node->count' has 8\n'node' has 1\n");
    assert_contains(reaching("--at nodes.c:51 --format html"), "count' has 8 reaching definitions");
}
END_TEST

START_TEST(a_read_of_hundreds_of_blocks_stays_short)
{
    shell("cd $SCRATCH && { echo 'void *malloc(unsigned long); struct s { int n; } *all[999], *p;';"
          "echo 'int main(int i) {'; for i in $(seq 600); do echo \"all[$i] = malloc(sizeof *p);\";"
          "done; echo 'p = all[i]; if (i) p->n = 1;'; echo 'return p->n; }'; } >p.c");
    IN_ORDER(shell("cd $SCRATCH && $LOCKFLOW reaching p.c --at p.c:604").out,
             "'p->n' has 2 reaching definitions", "and 599 more initial definitions");
}
END_TEST

START_TEST(the_library_spells_every_step)
{
    lf_program *program = load_text("char *p; int main(void) { int i = 0; return p[i]; }");
    const char *reads = "";
    for (lf_step step = 0; step < lf_step_count(program); step++) {
        const lf_spelling *spelling = lf_spelling_at(program, step);
        if (lf_step_at(program, step)->action == LF_READ)
            reads = formatted("%s%s %d%d%d; ", reads, spelling->expression, spelling->is_byte,
                              spelling->is_local, spelling->is_address);
        if (lf_step_at(program, step)->action == LF_STATEMENT)
            ck_assert_str_eq(spelling->expression, "");
    }
    ck_assert_str_eq(reads, "p 001; i 011; p[i] 100; ");
    ck_assert_ptr_null(lf_spelling_at(program, lf_step_count(program)));
    lf_program_free(program);
}
END_TEST

TEST_MAIN("answers", a_read_has_one_answer_with_the_telling_writes_first,
          all_unfolds_and_names_the_objects, approximations_after_a_question_are_brief,
          a_struct_and_a_macro_make_sense, reads_are_spelled_as_c,
          a_lock_in_a_block_is_named_as_it_is_taken, json_keeps_the_objects_and_adds_the_words,
          a_store_that_needs_a_callers_aim_is_the_programs_own,
          sarif_and_html_have_the_same_answers, a_read_of_hundreds_of_blocks_stays_short,
          the_library_spells_every_step)
