/* Schedules: each is replayed here against its locks, creates and joins, and each obstacle must
 * name its cause. */
#include "tests/support.h"

#include <string.h>

enum { MOST_OBJECTS = 4096 };

/* All on line 1, so that the programs' own lines count from 2. */
#define PRELUDE                                                                                    \
    "typedef unsigned long handle; typedef union { long room[5]; } mutex;  "                       \
    "int pthread_create(handle *, void *, void *(*)(void *), void *); "                            \
    "int pthread_join(handle, void **); int pthread_mutex_lock(mutex *); "                         \
    "int pthread_mutex_unlock(mutex *); int input(void); mutex a, b, c; int x; handle t, u;\n"     \
    "#define L(m) pthread_mutex_lock(&m)\n#define U(m) pthread_mutex_unlock(&m)\n"                 \
    "#define GO(h, f) pthread_create(&h, 0, f, 0)\n#define JOIN(h) pthread_join(h, 0)\n#line 2\n"

/* Checks the events before `count`, and gives the number of running threads that moved. */
static uint32_t replay(lf_program *program, const lf_schedule *schedule, uint32_t count)
{
    static uint32_t owners[MOST_OBJECTS];
    uint32_t created = 1, moved = 0;
    memset(owners, 0, sizeof owners);
    for (uint32_t i = 0; i < count; i++) {
        const lf_event *event = lf_event_at(schedule, i);
        ck_assert_uint_lt(event->runner, created);
        created += event->action == LF_CREATE;
        moved |= 1U << event->runner;
        if ((event->action != LF_LOCK && event->action != LF_UNLOCK) ||
            lf_object_matches(program, event->object, "signal"))
            continue;
        ck_assert_uint_lt(event->object, MOST_OBJECTS);
        ck_assert_uint_eq(owners[event->object], event->action == LF_LOCK ? 0 : event->runner + 1);
        owners[event->object] = event->action == LF_LOCK ? event->runner + 1 : 0;
    }
    return (uint32_t)__builtin_popcount(moved);
}

/* Such as "0create5 1lock3 1write3": the runner, action and line of what matters to `x`. */
static const char *outline(lf_program *program, const lf_schedule *schedule)
{
    const char *text = "";
    for (uint32_t i = 0; i < lf_event_count(schedule); i++) {
        const lf_event *event = lf_event_at(schedule, i);
        if (event->action >= LF_LOCK || lf_object_matches(program, event->object, "x"))
            text = formatted("%s%s%u%s%u", text, *text ? " " : "", event->runner,
                             lf_action_name(event->action), event->place.line);
    }
    return text;
}

static uint32_t find_access(lf_program *program, lf_chains *chains, uint32_t line,
                            const lf_access *(*access_at)(lf_chains *, uint32_t))
{
    const lf_access *access;
    for (uint32_t i = 0; (access = access_at(chains, i)) != NULL; i++)
        if (access->place.line == line && lf_object_matches(program, access->object, "x"))
            return i;
    ck_abort_msg("no access of x on line %u", line);
    return LF_NONE;
}

/* The outline of the schedule from the write on one line to the read on another, or its obstacle.
 */
static const char *explain(const char *text, uint32_t write, uint32_t read, uint32_t flags)
{
    lf_program *program = load_text(text);
    lf_chains *chains = lf_chains_new(program, &lf_reaching, flags, NULL);
    lf_schedule *schedule =
        lf_explain(chains, find_access(program, chains, write, lf_definition_at),
                   find_access(program, chains, read, lf_use_at), NULL);
    const char *obstacle = lf_schedule_obstacle(schedule);
    ck_assert_int_eq(obstacle == NULL, lf_event_count(schedule) > 0);
    replay(program, schedule, lf_event_count(schedule));
    const char *answer = obstacle ? formatted("%s", obstacle) : outline(program, schedule);
    lf_schedule_free(schedule);
    lf_chains_free(chains);
    lf_program_free(program);
    return answer;
}

static const char GUARDED[] = PRELUDE "void *w(void *p) { L(a); x = 1;\n"
                                      "  x = 2; U(a); return p; }\n"
                                      "int main(void) { GO(t, w);\n"
                                      "  L(a); int seen = x; U(a);\n"
                                      "  JOIN(t);\n"
                                      "  return seen + x; }\n";

START_TEST(lets_the_writer_leave_its_section)
{
    ck_assert_str_eq(explain(GUARDED, 3, 5, 0),
                     "0create4 1lock2 1write2 1write3 1unlock3 0lock5 0read5");
}
END_TEST

START_TEST(runs_a_joined_thread_to_its_end)
{
    assert_contains(explain(GUARDED, 3, 7, 0), "1write3 1unlock3 0join6 0read7");
}
END_TEST

START_TEST(carries_an_initial_value)
{
    ck_assert_str_eq(explain(GUARDED, 1, 5, 0), "0declare1 0create4 0lock5 0read5");
}
END_TEST

START_TEST(names_the_overwrite_and_its_lock)
{
    const char *obstacle = explain(GUARDED, 2, 5, 0);
    assert_contains(obstacle, "overwritten at test.c:3 under 'a'");
    assert_contains(obstacle, "both threads would hold 'a'");
    assert_contains(explain(GUARDED, 1, 7, 0), "after the join at test.c:6");
    assert_contains(explain(GUARDED, 3, 5, LF_SEQUENTIAL), "interference");
}
END_TEST

START_TEST(names_the_lock_order)
{
    static const char TEXT[] = PRELUDE "void *w(void *p) { L(a); L(b); U(b); x = 1;\n"
                                       "  x = 2; U(a); return p; }\n"
                                       "int main(void) { GO(t, w); L(b); L(a); U(a);\n"
                                       "  int seen = x; U(b); return seen; }\n";
    assert_contains(explain(TEXT, 2, 5, 0), "the order in which the two threads take");
    assert_contains(explain(TEXT, 2, 5, 0), "'b'");
    assert_contains(explain(TEXT, 3, 5, 0), "1write3");
}
END_TEST

START_TEST(names_the_create_or_join_in_the_way)
{
    static const char TEXT[] = PRELUDE "void *w(void *p) { x = 1; return p; }\n"
                                       "void *r(void *p) { return x ? p : 0; }\n"
                                       "int main(void) { x = 2;\n"
                                       "  int seen = x; x = 3;\n"
                                       "  GO(u, r);\n"
                                       "  JOIN(u);\n"
                                       "  GO(t, w); return seen; }\n";
    assert_contains(explain(TEXT, 4, 3, 0), "before the create at test.c:6");
    assert_contains(explain(TEXT, 2, 3, 0), "joined at test.c:7");
    assert_contains(explain(TEXT, 2, 5, 0), "follows the create at test.c:8");
    assert_contains(explain(TEXT, 5, 5, 0), "no run passes the write and then the read");
    ck_assert_str_eq(explain(TEXT, 4, 5, 0), "0write4 0read5");
    ck_assert_str_eq(explain(TEXT, 5, 3, 0), "0write4 0read5 0write5 0create6 1read3");
}
END_TEST

START_TEST(starts_a_routine_twice_through_its_creator)
{
    static const char TEXT[] = PRELUDE "void *w(void *p) { int seen = x;\n"
                                       "  x = seen; return p; }\n"
                                       "void *boss(void *p) { handle h; GO(h, w); return p; }\n"
                                       "int main(void) { while (input()) GO(t, boss); }\n";
    ck_assert_str_eq(explain(TEXT, 3, 2, 0),
                     "0create5 0create5 1create4 3read2 2create4 3write3 4read2");
}
END_TEST

START_TEST(creates_the_thread_that_it_joins)
{
    static const char TEXT[] = PRELUDE "void *w(void *p) { L(a); U(a); return p; }\n"
                                       "int main(void) { x = 1;\n"
                                       "  if (input()) GO(t, w);\n"
                                       "  JOIN(t); return x; }\n";
    ck_assert_str_eq(explain(TEXT, 3, 5, 0), "0write3 0create4 1lock2 1unlock2 0join5 0read5");
}
END_TEST

START_TEST(returns_only_to_the_call_that_it_came_by)
{
    static const char TEXT[] = PRELUDE "void set(int n) { if (n) set(input()); else x = 1; }\n"
                                       "int main(void) { set(input()); x = 2;\n"
                                       "  set(input());\n"
                                       "  return x; }\n";
    ck_assert_str_eq(explain(TEXT, 2, 5, 0), "0write2 0write3 0write2 0read5");
}
END_TEST

START_TEST(runs_a_once_routine_once)
{
    static const char TEXT[] = PRELUDE "int pthread_once(int *, void (*)(void)); int control;\n"
                                       "void init(void) { x = 1; }\n"
                                       "void *w(void *p) { pthread_once(&control, init);\n"
                                       "  x = 2; return p; }\n"
                                       "int main(void) { GO(t, w); pthread_once(&control, init);\n"
                                       "  return x; }\n";
    for (uint32_t write = 3; write <= 5; write += 2) {
        const char *run = explain(TEXT, write, 7, 0), *first = strstr(run, "write3");
        assert_contains(run, "0read7");
        ck_assert_msg(first && !strstr(first + 1, "write3"), "%s", run);
    }
}
END_TEST

START_TEST(passes_no_wait_that_nobody_has_ended)
{
#define WAITING(setup, wait, signal)                                                               \
    PRELUDE "mutex signal; int sem_init(mutex *, int, int), sem_wait(mutex *), sem_post(mutex *);" \
            "int pthread_barrier_init(mutex *, void *, int), pthread_barrier_wait(mutex *);\n"     \
            "void *w(void *p) { x = 1;\n"                                                          \
            "  x = 2; " signal "; return p; }\n"                                                   \
            "int main(void) { " setup "; GO(t, w); " wait ";\n"                                    \
            "  return x; }\n"
    static const char *const TEXTS[] = {
        WAITING("sem_init(&signal, 0, 0)", "sem_wait(&signal)", "sem_post(&signal)"),
        WAITING("pthread_barrier_init(&signal, 0, 2)", "pthread_barrier_wait(&signal)",
                "pthread_barrier_wait(&signal)")};
    for (size_t i = 0; i < COUNT_OF(TEXTS); i++) {
        ck_assert_ptr_null(strstr(explain(TEXTS[i], 3, 6, 0), "0read6"));
        assert_contains(explain(TEXTS[i], 4, 6, 0), "0read6");
    }
}
END_TEST

START_TEST(runs_no_handler_that_was_not_registered)
{
    static const char TEXT[] = PRELUDE "int atexit(void (*)(void)); void exit(int);\n"
                                       "void last(void) { exit(x); }\n"
                                       "int main(void) { x = 1; if (t) exit(0);\n"
                                       "  x = 2; atexit(last); }\n";
    ck_assert_ptr_null(strstr(explain(TEXT, 4, 3, 0), "0read3"));
    assert_contains(explain(TEXT, 5, 3, 0), "0read3");
}
END_TEST

START_TEST(admits_an_approximation)
{
    static const char TEXT[] =
        PRELUDE "void *r(void *p) { L(a); int seen = x; U(a); return seen ? p : 0; }\n"
                "int main(void) { L(a); GO(t, r); U(a);\n"
                "  L(a); GO(u, r); JOIN(u); U(a);\n"
                "  x = 1;\n"
                "  return x; }\n";
    assert_contains(explain(TEXT, 5, 6, 0), "only by an approximation");
}
END_TEST

/* The outline of the first finding's witness, whose last `waits` events do not run. */
static const char *witness(const char *text, lf_findings *(*find)(lf_program *, lf_error *),
                           uint32_t waits, uint32_t runners)
{
    lf_program *program = load_text(text);
    lf_findings *findings = find(program, NULL);
    lf_error error;
    ck_assert_ptr_null(lf_witness(findings, lf_finding_count(findings), &error));
    ck_assert_int_eq(error.status, LF_BAD_USAGE);
    lf_schedule *schedule = lf_witness(findings, 0, NULL);
    ck_assert_ptr_null(lf_schedule_obstacle(schedule));
    ck_assert_uint_eq(replay(program, schedule, lf_event_count(schedule) - waits), runners);
    const char *answer = outline(program, schedule);
    lf_schedule_free(schedule);
    lf_findings_free(findings);
    lf_program_free(program);
    return answer;
}

START_TEST(ends_a_race_at_both_accesses)
{
    static const char TEXT[] =
        PRELUDE "void *w(void *p) { L(a); L(b); U(b); x = 1; U(a); return p; }\n"
                "int main(void) { GO(t, w); L(b); x = 2; U(b); }\n";
    ck_assert_str_eq(witness(TEXT, lf_find_races, 0, 2),
                     "0create3 1lock2 1lock2 1unlock2 0lock3 0write3 1write2");
}
END_TEST

START_TEST(ends_a_deadlock_at_its_waits)
{
    static const char TEXT[] = PRELUDE "void *v(void *p) { L(a); L(b); U(b); U(a); return p; }\n"
                                       "void *w(void *p) { L(b); L(c); U(c); U(b); return p; }\n"
                                       "int main(void) { GO(t, v); GO(u, w); L(c); L(a); }\n";
    assert_contains(witness(TEXT, lf_find_deadlocks, 3, 3),
                    "0create4 0create4 0lock4 1lock2 2lock3 ");
    assert_contains(witness(PRELUDE "int main(void) { L(a);\n L(a); }\n", lf_find_deadlocks, 1, 1),
                    "0lock2 0lock3");
}
END_TEST

START_TEST(puts_the_other_write_between_read_and_write)
{
    static const char TEXT[] = PRELUDE "void *w(void *p) { L(a); x = 0; U(a); return p; }\n"
                                       "int main(void) { GO(t, w); L(a); int seen = x; U(a);\n"
                                       "  L(a); x = seen + 1; U(a); }\n";
    ck_assert_str_eq(witness(TEXT, lf_find_atomicity, 0, 2),
                     "0create3 0lock3 0read3 0unlock3 1lock2 1write2 1unlock2 0lock4 0write4");
}
END_TEST

TEST_MAIN("schedule", lets_the_writer_leave_its_section, runs_a_joined_thread_to_its_end,
          carries_an_initial_value, names_the_overwrite_and_its_lock, names_the_lock_order,
          names_the_create_or_join_in_the_way, starts_a_routine_twice_through_its_creator,
          creates_the_thread_that_it_joins, returns_only_to_the_call_that_it_came_by,
          runs_a_once_routine_once, passes_no_wait_that_nobody_has_ended,
          runs_no_handler_that_was_not_registered, admits_an_approximation,
          ends_a_race_at_both_accesses, ends_a_deadlock_at_its_waits,
          puts_the_other_write_between_read_and_write)
