/* The form of lowered code, and that running it does what the compiled program does. */
#include "core/ir/flow_dump.h"
#include "frontend/pointers/evaluation_order.h"
#include "tests/flow_support.h"
#include "tests/support.h"

#include <string.h>

static const char prelude[] =
    "int x, y, *p, a[4], g(void), h(int); _Atomic int counter;\n"
    "struct s { int m, n[2]; unsigned bit : 1; union { int u; }; } s, *q, "
    "make(void);\n";

static const struct flow *flow_of_body(const char *body)
{
    return flow_of_text(formatted("%svoid f(void) { %s }", prelude, body));
}

static const char *const forms[][2] = {
    {"x = y + 1;", "t0 = load &y; store &x, t0 + 1; "},
    {"a[x] = *p;", "t0 = load &p; t1 = load t0; t2 = load &x; store &a[][t2], t1; "},
    {"q->u = s.bit;", "t0 = load &s.bit; t1 = load &q; store t1._.u, (int)t0; "},
    {"p -= x;", "t0 = load &x; t1 = load &p; store &p, t1 offset -(long)t0; "},
    {"*q = s;", "t0 = load &s; t1 = load &q; store t1, t0; "},
    {"x = make().m;", "t0 = call make(); declare &unnamed; store implicit &unnamed, t0; "
                      "t1 = load &unnamed.m; store &x, t1; "},
    {"void use(const void *); use(&x); (void)g();", "call use((*const void)&x); call g(); "},
    {"int (*fp)(void) = g; (**fp)();", "declare &fp; store &fp, g; t0 = load &fp; call t0(); "},
    {"x = sizeof(y++) + __builtin_constant_p(g()); __typeof__(g()) z;",
     "store &x, 4; declare &z; "},
    {"int v[x][g()];", "t0 = load &x; t1 = call g(); declare &v; "},
    {"int v[2] = {1, 2};", "declare &v; store &v[][0], 1; store &v[][1], 2; "},
    {"int v[2] = {1};", "declare &v; store implicit &v, 0; store &v[][0], 1; "},
    {"int v[9] = {[0 ... 8] = g()};",
     "declare &v; store implicit &v, 0; t0 = call g(); store &v[][?], t0; "},
    {"int v[2][2] = {[0 ... 1] = {1}};",
     "declare &v; store implicit &v, 0; store &v[][?][][0], 1; "},
    {"char v[] = \"ab\", w[4] = {\"c\"};", "declare &v; store &v, ?; declare &w; store &w, ?; "},
    {"if (__builtin_expect(!!(x && !y), 0)) g();",
     "t0 = load &x; guard t0; guard not t0; t1 = load &y; guard t1; guard not t1; call g(); "},
    {"counter += 2;", "t0 = load atomic indivisible &counter; store atomic &counter, t0 + 2; "},
    {"__atomic_compare_exchange_n(&x, &y, 1, 1, 5, 5) ? g() : 0;",
     "t0 = load &y; t1 = load atomic indivisible &x; guard t1 == t0; store atomic &x, 1; "
     "guard not ?; store &y, t1; call g(); "},
    {"_Complex float z; __imag__ z = 0;",
     "declare &z; store partial &z, (_Complex float)(float)0; "},
    {"__asm__(\"\" : \"=r\"(x) : \"r\"(p));",
     "t0 = load &p; store partial &x, (int)(? ^ (long)t0); "},
    {"__asm__(\"\" : : \"r\"(q) : \"memory\");", "t0 = load &q; t1 = load t0; store partial t0, "
                                                 "(struct s)((? ^ (long)t0) ^ (long)t1); "},
    {"int (*v)[x] = (int (*)[y])p;",
     "t0 = load &x; declare &v; t1 = load &y; t2 = load &p; store &v, (*[]int)t2; "},
    {"void end(void *); [[gnu::cleanup(end)]] int v;", "declare &v; call end((*void)&v); "},
    {"undeclared(1);", "call undeclared(1); "},
};

START_TEST(statements_take_their_form)
{
    ck_assert_str_eq(actions_text(flow_of_body(forms[_i][0]), "f"),
                     formatted("%sreturn; ", forms[_i][1]));
}
END_TEST

START_TEST(a_loop_comes_before_what_follows_it)
{
    ck_assert_str_eq(function_text(flow_of_body("for (;; y = 1) if (x) break; g();"), "f", false),
                     "0: skip\n1: loop point\n2: point\n3: t0 = load &x -> 4 5\n4: guard t0 -> 6\n"
                     "5: guard not t0 -> 7\n6: point -> 8\n7: store &y, 1 -> 1\n8: point\n"
                     "9: call g()\n10: return\n11: skip ->\n");
}
END_TEST

START_TEST(a_switch_is_one_branch)
{
    const char *text =
        function_text(flow_of_body("switch (x) { case 1: g(); case 2 ... 5: ; }"), "f", false);
    assert_contains(text, "2: t0 = load &x\n3: skip -> 6 9 4\n4: guard not t0 == 1\n"
                          "5: guard not (t0 >= 2) & (t0 <= 5) -> 11\n6: guard t0 == 1\n");
}
END_TEST

START_TEST(dead_code_is_kept_apart)
{
    const struct flow *flow = flow_of_body("_Noreturn void die(void); void abort(void);"
                                           "if (0) h(1); if (x) { die(); h(2); }"
                                           "if (y) abort(); __builtin_unreachable(); h(3);");
    const char *text = actions_text(flow, "f");
    assert_contains(text, "call noreturn die(); ");
    assert_contains(text,
                    "call noreturn abort(); dead call h(1); dead call h(2); dead call h(3); ");
}
END_TEST

START_TEST(only_the_function_itself_makes_a_call_noreturn)
{
    const struct flow *flow =
        flow_of_text("typedef void (*fatal)(void) __attribute__((noreturn));"
                     "fatal get(void); void set(fatal); void f(void) { set(get()); get()(); }");
    assert_contains(actions_text(flow, "f"), "t0 = call get(); call set(t0); t1 = call get(); "
                                             "call noreturn t1(); ");
}
END_TEST

START_TEST(a_bypassed_variable_is_declared_at_the_entry)
{
    assert_contains(function_text(flow_of_body("goto on; int late = 1; on: h(late);"), "f", false),
                    "0: skip\n1: declare &late\n");
    assert_contains(function_text(flow_of_body("switch (x) { int z; case 1: h(z); }"), "f", false),
                    "0: skip\n1: declare &z\n");
}
END_TEST

START_TEST(computed_jumps_reach_their_labels_alone)
{
    const char *text = actions_text(
        flow_of_body("static void *to[] = {&&one}; goto *to[0]; other: h(0); one: h(1);"), "f");
    assert_contains(text, "call h(1); return; dead call h(0); ");
    text = actions_text(flow_of_body("__asm__ goto(\"\" : : : : one); return;"
                                     "other: h(0); one: h(1);"),
                        "f");
    assert_contains(text, "call h(1); return; dead call h(0); ");
}
END_TEST

START_TEST(variable_arguments_are_steps)
{
    const struct flow *flow = flow_of_text("#include <stdarg.h>\n"
                                           "int *f(int n, ...) { va_list list; va_start(list, n);"
                                           "return va_arg(list, int *); }");
    assert_contains(actions_text(flow, "f"), "declare &list; call __builtin_va_start(&list");
    assert_contains(actions_text(flow, "f"), "t1 = va_arg &list");
}
END_TEST

START_TEST(places_are_those_of_the_source)
{
    const struct flow *flow = flow_of_text("struct { int m; } s; int h(int);\n"
                                           "#define SET(v) v = 1\n"
                                           "void f(int n) {\n"
                                           "  s.m =\n"
                                           "     h(n);\n"
                                           "\tSET(n);\n"
                                           "#line 70 \"grammar.y\"\n"
                                           "  if (1 &&\n"
                                           "      n) ;\n"
                                           "}\n");
    const char *text = function_text(flow, "f", true);
    assert_contains(text, "store implicit &n, t0 @ test.c:3:12\n2: point @ test.c:4:3\n");
    assert_contains(text, "t1 = load &n @ test.c:5:8\n4: t2 = call h(t1) @ test.c:5:6\n");
    assert_contains(text, "store &s.m, t2 @ test.c:4:3\n");
    assert_contains(text, "store &n, 1 @ test.c:6:2\n");
    assert_contains(text, "guard t3 -> 12 @ grammar.y:71:7\n");
    assert_contains(text, "return @ grammar.y:72:1\n");
}
END_TEST

START_TEST(static_initializers_are_one_function)
{
    const char *numbers = "1";
    for (int i = 0; i < 100; i++)
        numbers = formatted("%s, 1", numbers);
    const struct flow *flow = flow_of_text(
        formatted("int zero = 0, *to = &zero; char bytes[] = {%s}; long longs[] = {%s};"
                  "long mixed[] = {%s, (long)&to}; void f(void) { static __thread int mine = 3; }",
                  numbers, numbers, numbers));
    const char *text = actions_text(flow, "");
    assert_contains(text,
                    "store &to, &zero; store &bytes, ?; store &longs, ?; store &mixed[][0], 1");
    assert_contains(text, "store &mixed[][101], (long)&to; store &mine, 3; ");
    assert_lacks(text, "store &zero");
    ck_assert_int_eq(variable_named(flow, "mine", 0)->storage, STORAGE_THREAD);
}
END_TEST

START_TEST(sizeof_names_what_it_measures)
{
    static const char *const cases[][2] = {{"sizeof(struct s) * 2 + 1", "struct s"},
                                           {"sizeof *q", "struct s"},
                                           {"4 * sizeof(unsigned long)", "unsigned long"},
                                           {"sizeof(struct s *)", ""}};
    for (uint32_t i = 0; i < LENGTH(cases); i++) {
        const struct flow *flow = flow_of_body(formatted("h(%s);", cases[i][0]));
        const struct step *call = flow_step(flow, function_named(flow, "f", 0)->entry + 2);
        const type_id measured = flow_expr(flow, flow_argument(flow, call, 0))->measured;
        ck_assert_int_ne(measured, NO_TYPE);
        ck_assert_str_eq(flow_type(flow, measured)->name, cases[i][1]);
    }
}
END_TEST

START_TEST(adjacent_bit_fields_are_one_location)
{
    const struct flow *flow = flow_of_text("struct { int a:1, :2, b:1, :0, c:1, d, e:1; } s;");
    const struct type *type = flow_type(flow, variable_named(flow, "s", 0)->type);
    static const uint32_t units[] = {0, 0, 0, 3, 4, 5};
    ck_assert_uint_eq(type->count, LENGTH(units));
    for (uint32_t i = 0; i < LENGTH(units); i++)
        ck_assert_uint_eq(flow->fields.at[type->first + i].unit, type->first + units[i]);
}
END_TEST

START_TEST(library_calls_keep_their_names)
{
    static const char text[] =
        "#define _GNU_SOURCE\n#include <stdio.h>\n#include <stdlib.h>\n#include <sys/socket.h>\n"
        "void f(struct sockaddr *peer) { sscanf(\"\", \"\"); atoi(0); accept(1, peer, 0); }";
    const struct source source = {"test.c", text, strlen(text)};
    const char *const flags[] = {"-O2", "-D_FORTIFY_SOURCE=2"};
    const struct flow *flow = flow_of_request((struct frontend_request){
        .sources = &source, .source_count = 1, .flags = flags, .flag_count = 2});
    assert_contains(actions_text(flow, "f"), "call sscanf(");
    assert_contains(actions_text(flow, "f"), "t1 = load &peer; call accept(1, t1, 0); ");
    ck_assert_int_eq(function_named(flow, "atoi", 0)->entry, NO_STEP);
    ck_assert(function_named(flow, "atoi", 0)->is_system);
    assert_lacks(flow_text(flow), "bswap");
}
END_TEST

START_TEST(constructors_are_marked)
{
    const struct flow *flow = flow_of_text(
        "__attribute__((__constructor__(200))) static void first(void) {}"
        "[[gnu::destructor]] static void last(void) {} static void listed(void) {}"
        "__attribute__((section(\".init_array\"))) static void (*entry)(void) = listed;");
    ck_assert(function_named(flow, "first", 0)->is_constructor);
    ck_assert(function_named(flow, "listed", 0)->is_constructor);
    ck_assert(function_named(flow, "last", 0)->is_destructor);
    ck_assert(!function_named(flow, "last", 0)->is_constructor);
}
END_TEST

START_TEST(loose_lowering_is_recorded)
{
    ck_assert_uint_eq(flow_of_body("__asm__(\"\" ::: \"memory\");")->approximations.count, 0);
    ck_assert_uint_eq(flow_of_body("__asm__(\"\" : \"+r\"(x));")->approximations.count, 1);
    const struct flow *flow =
        flow_of_body("typedef int mine; _Generic(x, mine: h(1), long: h(2), default: h(3));");
    ck_assert_uint_eq(flow->approximations.count, 1);
    assert_contains(actions_text(flow, "f"), "call h(1)");
    assert_lacks(actions_text(flow, "f"), "call h(2)");
}
END_TEST

static const char *const programs[] = {"atomics", "control", "initializers", "operators"};

struct execution {
    const struct flow *flow;
    const char *trace;
};

static void execute(void *argument)
{
    struct execution *execution = argument;
    execution->trace = flow_run(execution->flow);
}

START_TEST(flows_run_as_compiled_programs_do)
{
    const char *path = formatted("tests/programs/lowering/%s.c", programs[_i]);
    const struct outcome compiled =
        shell("cc -w %s tests/programs/lowering/see.c -o \"$SCRATCH/a\" && \"$SCRATCH/a\"", path);
    ck_assert_msg(compiled.status == 0 && *compiled.out, "%s", compiled.err);
    struct execution execution = {flow_of_request(FILES(path)), NULL};
    struct task *task = pool_task(execution.flow->pool);
    ck_assert_msg(task_run(task, execute, &execution), "%s", task->message);
    ck_assert_str_eq(execution.trace, compiled.out);
}
END_TEST

/* Any operand of any operator, where the call changes nothing that the result depends on. */
static const char *ordered_program(uint64_t *seed)
{
    static const char *const operands[] = {"x",
                                           "n",
                                           "touch()",
                                           "*p",
                                           "s.a[x & 1]",
                                           "(n ? x : touch())",
                                           "(x && touch())",
                                           "count++ * 0",
                                           "({ int t = x; while (t > 0) t -= 1 + touch(); t; })",
                                           "(struct s){{x, touch()}}.a[0]",
                                           "({ if (n > 9) return 0; x; })",
                                           "(n > 9 ? (stop(), 0) : x)",
                                           "__sync_fetch_and_add(&x, 0)",
                                           "__sync_bool_compare_and_swap(&x, 0, 0)",
                                           "({ switch (x) { case 3: touch(); } 1; })"};
    static const char *const forms_of_two[] = {"(%s + %s)",    "(%s < %s)",
                                               "pick(%s, %s)", "(s.a + (1 & %s))[0 & %s]",
                                               "(%s, %s)",     "(%s || %s)"};
    const char *body = "";
    for (int i = 0; i < 40; i++) {
        const char *text = operands[random_below(seed, LENGTH(operands))];
        for (uint32_t more = 1 + random_below(seed, 4); more > 0; more--) {
            const char *form = forms_of_two[random_below(seed, LENGTH(forms_of_two))];
            const char *other = operands[random_below(seed, LENGTH(operands))];
            const bool is_left = random_below(seed, 2);
            const char *first = strstr(form, "%s"), *second = strstr(first + 2, "%s");
            text =
                formatted("%.*s%s%.*s%s%s", (int)(first - form), form, is_left ? text : other,
                          (int)(second - first - 2), first + 2, is_left ? other : text, second + 2);
        }
        body = formatted(i % 2 ? "%s see(%s);" : "%s if (%s) see(1);", body, text);
    }
    return formatted("void see(long); _Noreturn void stop(void); int x = 3, *p = &x, count;"
                     "struct s { int a[2]; } s = {{5, 6}}; int pick(int a, int b) { return a - b; }"
                     "int touch(void) { *p = x; s = s; count++; return 2; }"
                     "int main(void) { int n = 1; %s see(count); }",
                     body);
}

static void reorder_and_execute(void *argument)
{
    struct flow *flow = (struct flow *)((struct execution *)argument)->flow;
    add_evaluation_orders(flow, library_new(flow->pool));
    flow_validate(flow);
    execute(argument);
}

START_TEST(other_orders_compute_the_same)
{
    uint64_t seed = (uint64_t)_i + 1;
    struct execution execution = {flow_of_text(ordered_program(&seed)), NULL};
    struct task *task = pool_task(execution.flow->pool);
    const uint32_t steps = execution.flow->steps.count;
    ck_assert_msg(task_run(task, execute, &execution), "%s", task->message);
    const char *expected = execution.trace;
    ck_assert_msg(task_run(task, reorder_and_execute, &execution), "%s", task->message);
    ck_assert_uint_gt(execution.flow->steps.count, steps);
    ck_assert_str_eq(execution.trace, expected);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("lowering");
    TCase *all = add_case(suite, "all");
    tcase_add_loop_test(all, statements_take_their_form, 0, LENGTH(forms));
    tcase_add_test(all, a_loop_comes_before_what_follows_it);
    tcase_add_test(all, a_switch_is_one_branch);
    tcase_add_test(all, dead_code_is_kept_apart);
    tcase_add_test(all, only_the_function_itself_makes_a_call_noreturn);
    tcase_add_test(all, a_bypassed_variable_is_declared_at_the_entry);
    tcase_add_test(all, computed_jumps_reach_their_labels_alone);
    tcase_add_test(all, variable_arguments_are_steps);
    tcase_add_test(all, places_are_those_of_the_source);
    tcase_add_test(all, static_initializers_are_one_function);
    tcase_add_test(all, sizeof_names_what_it_measures);
    tcase_add_test(all, adjacent_bit_fields_are_one_location);
    tcase_add_test(all, library_calls_keep_their_names);
    tcase_add_test(all, constructors_are_marked);
    tcase_add_test(all, loose_lowering_is_recorded);
    tcase_add_loop_test(all, flows_run_as_compiled_programs_do, 0, LENGTH(programs));
    tcase_add_loop_test(all, other_orders_compute_the_same, 0, 30);
    return run_suite(suite);
}
