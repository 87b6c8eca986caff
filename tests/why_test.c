/* The chains of `why`, from the command and from the library. */
#include "tests/support.h"

#include <string.h>

/* Asks about the line that has the mark in a comment. */
static struct outcome why(const char *mark, const char *object, const char *words)
{
    return shell("cd tests/programs/why && $LOCKFLOW why chains.c --object '%s' "
                 "--at chains.c:$(grep -nF '/* %s */' chains.c | cut -d: -f1) %s",
                 object, mark, words);
}

static const struct {
    const char *mark, *object, *chain;
} CHAINS[] = {
    {"mailbox", "totals",
     "the address of 'totals' is taken;passed to 'post' as 'item';stored in 'm->cells[i]';"
     "loaded from 'm->cells[i]';returned by 'take';received from 'take';"
     "converted to 'struct totals *';assigned to 't';read as 't->sum'"},
    {"heap", "heap",
     "'heap@chains.c:91:28' is allocated by 'malloc';returned by 'allocate';"
     "received from 'allocate';converted to 'struct totals *';assigned to 'block';"
     "written as 'block->count'"},
    {"field", "spare.count",
     "the address of 'spare.count' is taken;assigned to 'field';written as '*field'"},
    {"field", "spare.sum",
     "the address of 'spare.sum' is taken;assigned to 'field';written as '*field'"},
    {"several", "first",
     "the address of 'first' is taken;assigned to 'near';assigned to 'either';"
     "written as '*either'"},
    {"several", "second", "the address of 'second' is taken;assigned to 'other';read as '*other'"},
    {"lock", "guard",
     "the address of 'guard' is taken;passed to 'enter' as 'lock';"
     "locked through 'lock' in 'pthread_mutex_lock'"},
    {"thread", "threaded",
     "the address of 'threaded' is taken;"
     "passed to 'worker' as 'argument', through 'pthread_create';converted to 'int *';"
     "written as '*(int *)argument'"},
    {"variadic", "listed",
     "the address of 'listed' is taken;passed to 'set_next';taken from the variable arguments;"
     "written as '*(...)'"},
    {"value", "copied",
     "the address of 'copied' is taken;stored in 'one.pointer';"
     "passed to 'by_value' as part of 'given';loaded from 'given.pointer';"
     "written as '*given.pointer'"},
    {"copy", "copied",
     "the address of 'copied' is taken;stored in 'one.pointer';copied to 'two' as part of 'one';"
     "copied by 'memcpy' from 'two' to 'three';loaded from 'three.pointer';"
     "written as '*three.pointer'"},
    {"memcpy", "text",
     "the address of 'text' is taken;assigned to 'to';written through 'to' in 'memcpy'"},
    {"memcpy", "page", "the address of 'page' is taken;read through 'page' in 'memcpy'"},
    {"vector", "text",
     "the address of 'text' is taken;assigned to 'to';stored in 'vector.iov_base';"
     "the call follows the pointers that its arguments lead to, and so gets to 'text';"
     "written in 'readv'"},
    {"union", "number.parts.rest",
     "the address of 'number' is taken;assigned to 'n';"
     "'number.halves.low' overlaps 'number.parts.rest' in a union;written as 'n->halves.low'"},
    {"view", "page.kind",
     "the address of 'page' is taken;assigned to 'byte';'page[]' shares its bytes with "
     "'page.kind' (the type 'struct header' laid over 'page[]');written as 'byte[argc]'"},
    {"lost", "first",
     "no target is known for this pointer, so it is taken to lead to 'first';written as '*lost'"},
    {"integer", "second",
     "the address of 'second' is taken;converted to 'unsigned long';assigned to 'bits';"
     "converted to 'int *';written as '*(int *)bits'"},
    {"fetch", "kept",
     "the address of 'kept' is taken;passed to 'keep', which has no body and no model;"
     "outside code may return or store any pointer that it has;received from 'fetch';"
     "written as '*fetch()'"},
    {"fetch", "outside(int)",
     "'outside(int)' is memory of outside code;received from 'fetch';written as '*fetch()'"},
    {"part", "pair.kind",
     "the address of 'pair' is taken;passed to 'keep_header', which has no body and no model;"
     "outside code may return or store any pointer that it has;received from 'fetch';"
     "assigned to 'part';written as '*part'"},
    {"poll", "held",
     "the address of 'held' is taken;stored in 'holder.pointer';outside code can reach it there;"
     "'held' is among all that this outside code has or was given;"
     "may be read by outside code, in 'poll_all'"},
};

START_TEST(a_chain_is_the_shortest_and_in_the_words_of_the_program)
{
    ck_assert_str_eq(
        why(CHAINS[_i].mark, CHAINS[_i].object, "| sed -n 's/^[^ ]* note: //p' | paste -sd';'").out,
        formatted("%s\n", CHAINS[_i].chain));
}
END_TEST

START_TEST(a_cut_block_starts_at_its_allocator)
{
    ck_assert_str_eq(shell("cd tests/programs/why && $LOCKFLOW why arena.c --at arena.c:16 "
                           "--object heap | sed -n 's/^[^ ]* note: //p' | paste -sd';'")
                         .out,
                     "'heap@arena.c:15:25' is allocated by 'cut';converted to 'struct node *';"
                     "assigned to 'node';written as 'node->key'\n");
}
END_TEST

START_TEST(every_format_has_the_chain)
{
    static const char *const FORMATS[] = {"text", "json", "sarif", "html"};
    for (size_t i = 0; i < COUNT_OF(FORMATS); i++) {
        const struct outcome outcome =
            why("mailbox", "totals", formatted("--format %s", FORMATS[i]));
        ck_assert_int_eq(outcome.status, 0);
        assert_contains(outcome.out, "converted to 'struct totals *'");
    }
    assert_contains(why("mailbox", "totals", "--format json | tr -d ' '").out,
                    "{\"message\":\"storedin'm->cells[i]'\",\"file\":\"chains.c\",\"line\":27,"
                    "\"column\":58,\"function\":\"post\"}");
    assert_contains(why("mailbox", "totals", "--summary").out, "\"results\":9");
}
END_TEST

START_TEST(without_a_chain_it_says_where_the_pointers_lead)
{
    const struct outcome outcome = why("several", "totals", "");
    ck_assert_int_eq(outcome.status, 0);
    assert_contains(outcome.out, "'*either' cannot lead to 'totals'");
    assert_contains(outcome.out, "^ leads to 'first'");
    assert_contains(outcome.out, "^ leads to 'second'");
    assert_contains(why("several", "totals", "--format json").out, "\"chain\":null");
}
END_TEST

static void assert_refused(struct outcome outcome, const char *cause)
{
    ck_assert_int_eq(outcome.status, 2);
    ck_assert_str_eq(outcome.out, "");
    assert_contains(outcome.err, cause);
}

START_TEST(bad_usage_has_a_cause)
{
    assert_refused(shell("$LOCKFLOW why --object first tests/programs/why/chains.c"), "as --at");
    assert_refused(shell("$LOCKFLOW why --at chains.c:90 tests/programs/why/chains.c"),
                   "as --object");
    assert_refused(why("named", "first", ""), "through a pointer there");
    assert_refused(why("mailbox", "absent", ""), "--object absent: no code that runs uses");
}
END_TEST

START_TEST(the_library_explains_and_checks_its_indices)
{
    lf_program *program = load_text("int x;\nint main(void) {\nint *p = &x;\nreturn *p; }");
    lf_step step = 0;
    lf_object object = 0;
    lf_error error;
    while (step < lf_step_count(program) && !lf_uses_pointer(program, step))
        step++;
    while (object < lf_object_count(program) && !lf_object_matches(program, object, "x"))
        object++;
    lf_provenance *found = lf_why(program, (lf_list){&step, 1}, (lf_list){&object, 1}, &error),
                  *empty = lf_why(program, (lf_list){&step, 1}, (lf_list){NULL, 0}, &error);
    ck_assert_uint_eq(lf_link_count(found), 3);
    ck_assert_str_eq(lf_link_at(found, 1)->message, "assigned to 'p'");
    ck_assert_uint_eq(lf_link_at(found, 1)->place.line, 3);
    ck_assert_ptr_null(lf_link_at(found, 3));
    ck_assert_uint_eq(lf_provenance_step(found), step);
    ck_assert_uint_eq(lf_provenance_object(found), object);
    ck_assert_uint_eq(lf_link_count(empty), 0);
    ck_assert_uint_eq(lf_provenance_object(empty), LF_NONE);
    step = lf_step_count(program);
    ck_assert_ptr_null(lf_why(program, (lf_list){&step, 1}, (lf_list){&object, 1}, &error));
    ck_assert_int_eq(error.status, LF_BAD_USAGE);
    lf_provenance_free(found);
    lf_provenance_free(empty);
    lf_program_free(program);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("why");
    TCase *tests = add_case(suite, "chains");
    tcase_add_loop_test(tests, a_chain_is_the_shortest_and_in_the_words_of_the_program, 0,
                        (int)COUNT_OF(CHAINS));
    tcase_add_test(tests, a_cut_block_starts_at_its_allocator);
    tcase_add_test(tests, every_format_has_the_chain);
    tcase_add_test(tests, without_a_chain_it_says_where_the_pointers_lead);
    tcase_add_test(tests, bad_usage_has_a_cause);
    tcase_add_test(tests, the_library_explains_and_checks_its_indices);
    return run_suite(suite);
}
