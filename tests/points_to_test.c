/* The dump of points-to sets: `graph --kind pointers` and lf_points_to. */
#include "tests/support.h"

#include <string.h>

static const char SOURCE[] = "#include <stdlib.h>\n"
                             "struct node { struct node *next; int *value; };\n"
                             "struct slot { struct slot *next; };\n"
                             "static int a, b, *unset, *table[4];\n"
                             "static struct slot *spare;\n"
                             "static void *get(void) {\n"
                             "    struct slot *slot = spare;\n"
                             "    if (!slot) return malloc(64);\n"
                             "    spare = slot->next;\n"
                             "    return slot; }\n"
                             "static void put(void *block) { struct slot *slot = block; slot->next "
                             "= spare; spare = slot; }\n"
                             "static void *same(void *pointer) { return pointer; }\n"
                             "int main(int argc, char **argv) {\n"
                             "    struct node *node = malloc(sizeof *node);\n"
                             "    int *either = argc ? same(&a) : &b, count = argc;\n"
                             "    node->next = node;\n"
                             "    node->value = table[1] = &a;\n"
                             "    put(get());\n"
                             "    return *either + count + !unset; }\n";

static const lf_pointer_node *node_named(const lf_points_to *graph, const char *name)
{
    for (uint32_t i = 0; i < lf_pointer_node_count(graph); i++)
        if (!strcmp(lf_pointer_node_at(graph, i)->name, name))
            return lf_pointer_node_at(graph, i);
    return NULL;
}

static const char *targets(const lf_points_to *graph, const char *name)
{
    const lf_pointer_node *node = node_named(graph, name);
    const char *names = "";
    ck_assert_msg(node && node->is_pointer, "%s holds no pointers", name);
    for (uint32_t i = 0; i < node->targets.count; i++)
        names = formatted("%s%s%s", names, i ? " " : "",
                          lf_pointer_node_at(graph, node->targets.at[i])->name);
    return names;
}

START_TEST(variables_and_fields_have_their_targets)
{
    lf_program *program = load_text(SOURCE);
    lf_points_to *graph = lf_points_to_new(program, NULL, NULL);
    ck_assert_str_eq(targets(graph, "main::either"), "a b");
    ck_assert_str_eq(targets(graph, "same::pointer"), "a");
    ck_assert_str_eq(targets(graph, "heap@test.c:14:25.next"), "heap@test.c:14:25");
    ck_assert_str_eq(targets(graph, "heap@test.c:14:25.value"), "a");
    ck_assert_str_eq(targets(graph, "table[]"), "a");
    ck_assert_str_eq(targets(graph, "unset"), "");
    ck_assert_ptr_null(node_named(graph, "main::count"));
    ck_assert(!node_named(graph, "a")->is_pointer);
    ck_assert(node_named(graph, "get")->roles & LF_ALLOCATOR);
    ck_assert(node_named(graph, "put")->roles & LF_DEALLOCATOR);
    ck_assert_uint_eq(node_named(graph, "same")->roles, LF_GENERIC);
    for (uint32_t i = 1; i < lf_pointer_node_count(graph); i++)
        ck_assert_str_le(lf_pointer_node_at(graph, i - 1)->name,
                         lf_pointer_node_at(graph, i)->name);
    ck_assert_ptr_null(lf_pointer_node_at(graph, lf_pointer_node_count(graph)));
    lf_points_to_free(graph);
    lf_program_free(program);
}
END_TEST

static struct outcome graph(const char *words)
{
    return shell("$LOCKFLOW graph --kind pointers '%s' %s", scratch_file("test.c", SOURCE), words);
}

START_TEST(the_command_draws_one_function)
{
    ck_assert_str_eq(graph("--function same").out,
                     "digraph pointers {\n"
                     "    node [shape=box];\n"
                     "    n0 [label=\"a\"];\n"
                     "    n1 [label=\"same, generic\", shape=ellipse];\n"
                     "    n2 [label=\"same::pointer\"];\n"
                     "    n2 -> n0;\n"
                     "}\n");
    assert_contains(graph("--function same --format json").out, "\"roles\":[\"generic\"]");
    assert_contains(graph("--function same --format sarif").out, "may lead to a");
    ck_assert_int_eq(graph("--function absent").status, 2);
}
END_TEST

START_TEST(the_dump_does_not_depend_on_the_workers)
{
    const char *alone = graph("-j1 --format json").out;
    assert_contains(alone, "\"kind\":\"pointers\"");
    ck_assert_str_eq(alone, graph("-j2 --format json").out);
}
END_TEST

TEST_MAIN("points_to", variables_and_fields_have_their_targets, the_command_draws_one_function,
          the_dump_does_not_depend_on_the_workers)
