/* Control dependence, and the reasons that slices give. What slices hold is tested by the cases. */
#include "tests/support.h"

static lf_step step_on(lf_program *program, uint32_t line, lf_action action)
{
    for (lf_step step = 0; step < lf_step_count(program); step++) {
        const lf_step_info *info = lf_step_at(program, step);
        if (info->place.line == line && info->action == action)
            return step;
    }
    ck_abort_msg("no %s on line %u", lf_action_name(action), line);
    return LF_NONE;
}

/* The actions and lines of the controllers of the write on a line. */
static const char *controllers(lf_program *program, uint32_t line)
{
    const lf_list list = lf_controllers(program, step_on(program, line, LF_WRITE));
    const char *text = "";
    for (uint32_t i = 0; i < list.count; i++) {
        const lf_step_info *info = lf_step_at(program, list.at[i]);
        text = formatted("%s%s%u ", text, lf_action_name(info->action), info->place.line);
    }
    return text;
}

START_TEST(finds_controllers)
{
    lf_program *program = load_text("int input(void); void abort(void); int x;\n"
                                    "void check(void) { if (input()) abort(); }\n"
                                    "int main(void) {\n"
                                    "  if (input())\n"
                                    "    x = 1;\n"
                                    "  x = 2;\n"
                                    "  while (input())\n"
                                    "    x = 3;\n"
                                    "  check();\n"
                                    "  x = 4;\n"
                                    "  for (;;) {\n"
                                    "    if (input())\n"
                                    "      while (input())\n"
                                    "        x = 5;\n"
                                    "  }\n"
                                    "}\n");
    ck_assert_str_eq(controllers(program, 5), "branch4 ");
    ck_assert_str_eq(controllers(program, 6), "");
    ck_assert_str_eq(controllers(program, 8), "branch7 ");
    ck_assert_str_eq(controllers(program, 10), "call9 ");
    ck_assert_str_eq(controllers(program, 14), "branch13 ");
    ck_assert_uint_eq(lf_controllers(program, step_on(program, 13, LF_BRANCH)).count, 2);
    ck_assert_uint_eq(lf_controllers(program, lf_step_count(program)).count, 0);
    lf_program_free(program);
}
END_TEST

/* Each line, its reason and the line of its cause. */
static const char *reasons(lf_program *program, lf_step step, lf_direction direction)
{
    lf_chains *chains = lf_chains_new(program, &lf_reaching, 0, NULL);
    lf_slice *slice = lf_slice_new(chains, (lf_list){&step, 1}, NULL, direction, NULL);
    const char *text = "";
    for (uint32_t i = 0; i < lf_slice_count(slice); i++) {
        const lf_slice_line *line = lf_slice_at(slice, i);
        text = formatted("%s%u %s %u; ", text, line->place.line, lf_reason_name(line->reason),
                         line->cause.line);
    }
    lf_error error;
    step = lf_step_count(program);
    ck_assert_ptr_null(lf_slice_new(chains, (lf_list){&step, 1}, NULL, direction, &error));
    ck_assert_int_eq(error.status, LF_BAD_USAGE);
    lf_slice_free(slice);
    lf_chains_free(chains);
    return text;
}

START_TEST(says_why_each_line_is_in)
{
    lf_program *program = load_text("#include <pthread.h>\n"
                                    "int input(void), x;\n"
                                    "void set(void) { x = 1; }\n"
                                    "void *work(void *p) {\n"
                                    "  if (input())\n"
                                    "    set();\n"
                                    "  return p; }\n"
                                    "int main(void) { pthread_t t;\n"
                                    "  pthread_create(&t, 0, work, 0);\n"
                                    "  return x; }\n");
    ck_assert_str_eq(reasons(program, step_on(program, 10, LF_READ), LF_BACKWARD),
                     "2 data 10; 3 cross-thread 10; 5 control 6; 6 call 3; 9 order 6; "
                     "10 criterion 0; ");
    lf_program_free(program);
}
END_TEST

START_TEST(slices_a_program_built_without_c)
{
    static const lf_action ACTIONS[] = {LF_WRITE,  LF_OTHER, LF_BRANCH, LF_WRITE,
                                        LF_BRANCH, LF_READ,  LF_RETURN};
    static const lf_step EDGES[][2] = {{0, 1}, {1, 2}, {2, 3}, {3, 5}, {1, 4}, {4, 5}, {5, 6}};
    lf_builder *builder = lf_builder_new();
    const lf_object object = lf_build_object(builder, "x");
    const lf_function start = lf_build_function(builder, "start");
    for (uint32_t i = 0; i < sizeof ACTIONS / sizeof *ACTIONS; i++)
        lf_build_place(builder, lf_build_step(builder, start, ACTIONS[i], object), "made", i + 1,
                       1);
    for (uint32_t i = 0; i < sizeof EDGES / sizeof *EDGES; i++)
        lf_build_edge(builder, EDGES[i][0], EDGES[i][1]);
    lf_program *program = lf_builder_finish(builder, start, NULL);
    ck_assert_str_eq(reasons(program, 5, LF_BACKWARD),
                     "1 data 6; 3 control 4; 4 data 6; 6 criterion 0; ");
    ck_assert_str_eq(reasons(program, 2, LF_FORWARD), "3 criterion 0; 4 control 3; 6 data 4; ");
    lf_program_free(program);
}
END_TEST

TEST_MAIN("slice", finds_controllers, says_why_each_line_is_in, slices_a_program_built_without_c)
