/* Compares verdicts with every run of small generated concurrent programs.
 *
 * A program is first explored with probes in it, which record the values of two registers. Each
 * probe then becomes assertions that deny some of those values, and some that were never seen. No
 * assertion of the first kind may be proved, and none of the second may be said to fail.
 * VERIFY_SEEDS=FIRST:COUNT in the environment chooses other programs. */
#include "core/table.h"
#include "tests/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { GLOBALS = 3, LOCKS = 2, ROUTINES = 5, HELPER = ROUTINES - 1, RUNNERS = 5, MAX_CODE = 120 };
enum { MOST = 7, SIDE = 2 * MOST + 1, MAX_STATES = 60000, MAX_LINES = 4000, ATOMIC = LOCKS };

enum code {
    LOAD,          /* r[a] = g[b] */
    STORE,         /* g[a] = r[b] + c */
    STORE_ONE,     /* g[a] = c */
    STORE_SOME,    /* *(r[0] ? &g[a] : &g[b]) = c */
    POINT_AT,      /* p = &g[a] */
    FETCH,         /* q = p */
    STORE_THROUGH, /* *q = c */
    LOAD_THROUGH,  /* r[a] = *q */
    COMBINE,       /* r[a] = r[0] + c * r[1] */
    CHOOSE,        /* r[a] = 0 or 1 */
    JUMP_LESS,     /* if (r[a] < c) goto b */
    JUMP_EQUAL,    /* if (r[a] == c) goto b */
    LOCK,          /* lock a */
    TRY_LOCK,      /* if (lock a fails) goto b */
    UNLOCK,
    CREATE,      /* routine a, with handle a */
    CREATE_MANY, /* routine a, twice from one call */
    JOIN,
    CALL, /* r[0] = helper(r[0], r[1]) */
    PROBE,
    END,
};

struct instruction {
    enum code code;
    int a, b, c;
    bool was_seen[SIDE][SIDE]; /* of a probe */
};

struct routine {
    struct instruction code[MAX_CODE];
    int count;
};

struct subject {
    uint64_t seed;
    struct routine routines[ROUTINES];
    int initial[GLOBALS], guard[GLOBALS]; /* the lock that a global's accesses tend to hold */
    int next_routine, lock_percent;
    bool has_many, has_pointers, has_inner_assertions;
    bool is_recursive; /* in form only, so that the helper's calls share a context */
};

static int below(struct subject *subject, int bound)
{
    return (int)random_below(&subject->seed, (uint32_t)bound);
}

/* ---- Generating ------------------------------------------------------------------------------ */

static int emit(struct routine *routine, enum code code, int a, int b, int c)
{
    ck_assert_int_lt(routine->count, MAX_CODE);
    routine->code[routine->count] = (struct instruction){.code = code, .a = a, .b = b, .c = c};
    return routine->count++;
}

static void emit_access(struct subject *subject, struct routine *routine, int global)
{
    const int r = below(subject, 2), other = below(subject, GLOBALS), small = below(subject, 3);
    switch (below(subject, subject->has_pointers ? 12 : 9)) {
    case 9:
        emit(routine, POINT_AT, global, 0, 0);
        break;
    case 10:
    case 11:
        emit(routine, FETCH, 0, 0, 0);
        emit(routine, small ? STORE_THROUGH : LOAD_THROUGH, r, 0, small);
        break;
    case 0:
    case 1:
        emit(routine, LOAD, r, global, 0);
        emit(routine, STORE, global, r, small - 1);
        break;
    case 2:
        emit(routine, STORE, global, r, small);
        if (subject->guard[other] == subject->guard[global])
            emit(routine, STORE, other, r, 0);
        break;
    case 3:
    case 4:
        emit(routine, STORE_ONE, global, 0, small + r);
        break;
    case 5:
        if (subject->guard[other] == subject->guard[global])
            emit(routine, STORE_SOME, global, other, small);
        break;
    default:
        emit(routine, LOAD, r, global, 0);
        emit(routine, LOAD, 1 - r, other, 0);
        emit(routine, PROBE, 0, 0, 0);
    }
}

static void emit_block(struct subject *subject, struct routine *routine, int length, unsigned held);

static void emit_section(struct subject *subject, struct routine *routine, int lock, unsigned held)
{
    const bool tries = lock != ATOMIC && below(subject, 8) == 0;
    const int start = emit(routine, tries ? TRY_LOCK : LOCK, lock, 0, 0);
    for (int i = below(subject, 2); i >= 0; i--) {
        const int global = below(subject, GLOBALS);
        if (subject->guard[global] == lock || lock == ATOMIC)
            emit_access(subject, routine, global);
        else
            emit_block(subject, routine, 1, held | 1U << lock);
    }
    emit(routine, UNLOCK, lock, 0, 0);
    routine->code[start].b = routine->count;
}

static void emit_statement(struct subject *subject, struct routine *routine, unsigned held)
{
    const int global = below(subject, GLOBALS), lock = subject->guard[global],
              r = below(subject, 2);
    const int kind = below(subject, 14), start = routine->count;
    if (kind < 2) {
        emit(routine, kind ? LOAD : CHOOSE, r, global, 0);
        const int jump =
            emit(routine, JUMP_LESS + (unsigned)below(subject, 2), r, 0, below(subject, 3));
        emit_block(subject, routine, 1 + below(subject, 2), held);
        routine->code[jump].b = routine->count;
    } else if (kind == 2) {
        emit_block(subject, routine, below(subject, 2), held);
        emit(routine, below(subject, 2) ? LOAD : CHOOSE, r, global, 0);
        emit(routine, JUMP_EQUAL, r, start, below(subject, 2));
    } else if (kind == 3) {
        emit(routine, COMBINE, r, 0, 2 * below(subject, 2) - 1);
    } else if (kind == 4 && routine != &subject->routines[HELPER] && !held) {
        emit(routine, CALL, 0, 0, 0);
    } else if (!(held >> lock & 1) && below(subject, 100) < subject->lock_percent) {
        emit_section(subject, routine, lock, held);
    } else {
        emit_access(subject, routine, global);
    }
}

static void emit_block(struct subject *subject, struct routine *routine, int length, unsigned held)
{
    for (; length > 0 && routine->count < MAX_CODE / 3; length--)
        emit_statement(subject, routine, held);
}

/* Perhaps under a lock, or on one branch only. Gives the routine to join, or 0. */
static int emit_create(struct subject *subject, struct routine *routine)
{
    const int child = subject->next_routine++, way = below(subject, 10);
    if (way == 0 && !subject->has_many && routine == subject->routines) {
        subject->has_many = true;
        emit(routine, CREATE_MANY, child, 0, 0);
        return 0;
    }
    if (way == 1)
        emit(routine, JUMP_EQUAL, 0, routine->count + 2, 0);
    if (way == 2)
        emit(routine, LOCK, 0, 0, 0);
    emit(routine, CREATE, child, 0, 0);
    if (way == 2) {
        emit_block(subject, routine, 1, 1);
        emit(routine, UNLOCK, 0, 0, 0);
    }
    return way == 1 ? 0 : child;
}

static void emit_routine(struct subject *subject, int index)
{
    struct routine *routine = &subject->routines[index];
    int children[ROUTINES], count = 0;
    const int creates = index == 0 ? 1 + below(subject, 3) : index != HELPER && !below(subject, 5);
    emit_block(subject, routine, below(subject, 2), 0);
    for (int i = 0; i < creates && subject->next_routine < HELPER; i++) {
        if (count && children[count - 1] && below(subject, 4) == 0)
            emit(routine, JOIN, children[--count], 0, 0);
        emit_block(subject, routine, below(subject, 2), 0);
        children[count++] = emit_create(subject, routine);
    }
    emit_block(subject, routine, 1 + below(subject, index == HELPER ? 1 : 2), 0);
    for (int i = 0; i < count; i++)
        if (children[i] && below(subject, 4))
            emit(routine, JOIN, children[i], 0, 0);
    if (count) {
        emit_block(subject, routine, below(subject, 2), 0);
        emit(routine, LOAD, 0, below(subject, GLOBALS), 0);
        emit(routine, LOAD, 1, below(subject, GLOBALS), 0);
        emit(routine, PROBE, 0, 0, 0);
    }
    emit(routine, END, 0, 0, 0);
}

static void generate(struct subject *subject)
{
    static const int percents[] = {0, 70, 100, 100};
    subject->next_routine = 1;
    subject->is_recursive = below(subject, 2);
    subject->has_pointers = !below(subject, 3);
    subject->has_inner_assertions = below(subject, 4);
    subject->lock_percent = percents[below(subject, LENGTH(percents))];
    for (int i = 0; i < GLOBALS; i++) {
        subject->initial[i] = below(subject, 2);
        subject->guard[i] = below(subject, 12) ? below(subject, 3) / 2 : ATOMIC;
    }
    for (int i = 0; i < ROUTINES; i++)
        emit_routine(subject, i);
}

/* ---- Running --------------------------------------------------------------------------------- */

/* Runner n runs routine n; the last is the second of a routine that is created twice. */
struct machine {
    int8_t globals[GLOBALS], p, owners[LOCKS + 1]; /* an owner is a runner plus one */
    struct runner {
        int8_t is_started, routine, at, r[2], q, caller, resume, saved;
    } runners[RUNNERS];
};

static bool put(int8_t *place, int value)
{
    *place = (int8_t)value;
    return abs(value) <= MOST;
}

static bool run_memory(struct machine *machine, struct runner *runner, struct instruction *now,
                       int choice)
{
    int8_t *r = runner->r;
    switch (now->code) {
    case POINT_AT:
        return put(&machine->p, now->a);
    case FETCH:
        return put(&runner->q, machine->p);
    case STORE_THROUGH:
        return put(&machine->globals[runner->q], now->c);
    case LOAD_THROUGH:
        return put(&r[now->a], machine->globals[runner->q]);
    case LOAD:
        return put(&r[now->a], machine->globals[now->b]);
    case STORE:
        return put(&machine->globals[now->a], r[now->b] + now->c);
    case STORE_ONE:
    case STORE_SOME:
        return put(&machine->globals[r[0] || now->code == STORE_ONE ? now->a : now->b], now->c);
    case COMBINE:
        return put(&r[now->a], r[0] + now->c * r[1]);
    case CHOOSE:
        return put(&r[now->a], choice);
    default:
        return now->was_seen[r[0] + MOST][r[1] + MOST] = true;
    }
}

static bool run_threads(const struct subject *subject, struct machine *machine, int index,
                        const struct instruction *now)
{
    struct runner *runner = &machine->runners[index], *other = &machine->runners[now->a];
    if (now->code == JOIN)
        return other->routine == now->a && subject->routines[now->a].code[other->at].code == END;
    if (now->code == CREATE || now->code == CREATE_MANY) {
        *other =
            (struct runner){.is_started = true, .routine = (int8_t)now->a, .r = {runner->r[0]}};
        if (now->code == CREATE_MANY)
            machine->runners[RUNNERS - 1] = *other;
        return true;
    }
    const bool is_free = !machine->owners[now->a];
    if (now->code == UNLOCK || is_free)
        machine->owners[now->a] = (int8_t)(now->code == UNLOCK ? 0 : index + 1);
    else if (now->code == TRY_LOCK)
        runner->at = (int8_t)now->b;
    return is_free || now->code != LOCK;
}

/* False if the runner cannot move, or a value leaves the range that is explored. */
static bool run_one(struct subject *subject, struct machine *machine, int index, int choice)
{
    struct runner *runner = &machine->runners[index];
    const struct runner old = *runner;
    struct instruction *now = &subject->routines[runner->routine].code[runner->at++];
    if (!old.is_started || (choice && now->code != CHOOSE) ||
        (machine->owners[ATOMIC] && machine->owners[ATOMIC] != index + 1))
        return false;
    if (now->code == JUMP_LESS || now->code == JUMP_EQUAL) {
        if (now->code == JUMP_LESS ? old.r[now->a] < now->c : old.r[now->a] == now->c)
            runner->at = (int8_t)now->b;
    } else if (now->code == CALL) {
        *runner = (struct runner){true, HELPER,      0,          {old.r[0], old.r[1]},
                                  0,    old.routine, runner->at, old.r[1]};
    } else if (now->code == END) {
        *runner = (struct runner){true, old.caller, old.resume, {old.r[0], old.saved}, 0, 0, 0, 0};
        return old.routine == HELPER;
    } else if (now->code >= LOCK && now->code <= JOIN) {
        return run_threads(subject, machine, index, now);
    } else {
        return run_memory(machine, runner, now, choice);
    }
    return true;
}

/* True if it saw every run. */
static bool explore(struct subject *subject)
{
    struct task task = {0};
    struct pool *pool = pool_new(&task);
    struct interner states = {0};
    struct machine start = {.runners = {{.is_started = true}}};
    bool is_complete = true;
    for (int i = 0; i < GLOBALS; i++)
        start.globals[i] = (int8_t)subject->initial[i];
    intern(pool, &states, &start, sizeof start);
    for (uint32_t id = 0; id < states.items.count && id < MAX_STATES; id++) {
        for (int move = 0; move < 2 * RUNNERS; move++) {
            struct machine next = *(const struct machine *)interned_bytes(&states, id);
            if (run_one(subject, &next, move / 2, move % 2))
                intern(pool, &states, &next, sizeof next);
            for (int i = 0; i < GLOBALS; i++)
                is_complete &=
                    abs(next.globals[i]) <= MOST && abs(next.runners[move / 2].r[i % 2]) <= MOST;
        }
    }
    is_complete &= states.items.count <= MAX_STATES;
    task_release(&task);
    return is_complete;
}

/* ---- Printing -------------------------------------------------------------------------------- */

struct listing {
    FILE *out;
    int line;
    bool can_fail[MAX_LINES];
};

#define LINE(listing, ...)                                                                         \
    (fprintf((listing)->out, __VA_ARGS__), fputc('\n', (listing)->out), ++(listing)->line)

/* A failure ends the run, so all but the program's last assertion can be passed by. */
static void print_probe(struct subject *subject, struct listing *listing,
                        const struct instruction *probe, bool is_last)
{
    for (int i = 0, seen = 0, unseen = 0; i < 200 && seen + unseen < (is_last ? 1 : 5); i++) {
        const int spread = i < 40 ? 4 : SIDE, least = i < 40 ? 0 : -MOST;
        const int x = least + below(subject, spread), y = least + below(subject, spread);
        const bool can_fail = probe->was_seen[x + MOST][y + MOST];
        if (can_fail ? seen == 4 : unseen == 1 || (is_last && i < 30))
            continue;
        *(can_fail ? &seen : &unseen) += 1;
        const int line = LINE(listing, "if (%sr0 - r1 == %d && r1 == %d) reach_error();",
                              is_last ? "" : "choice() && ", x - y, y);
        listing->can_fail[line] = can_fail;
    }
}

static const char *statement_text(const struct instruction *now)
{
    const int a = now->a, b = now->b, c = now->c;
    const char *create = formatted("pthread_create(&h%d, 0, routine%d, (void *)(long)r0);", a, a);
    const char *const texts[] = {
        [LOAD] = formatted("r%d = g%d;", a, b),
        [STORE] = formatted("g%d = r%d + %d;", a, b, c),
        [STORE_ONE] = formatted("g%d = %d;", a, c),
        [STORE_SOME] = formatted("*(r0 ? &g%d : &g%d) = %d;", a, b, c),
        [POINT_AT] = formatted("p = &g%d;", a),
        [FETCH] = "q = p;",
        [STORE_THROUGH] = formatted("*q = %d;", c),
        [LOAD_THROUGH] = formatted("r%d = *q;", a),
        [COMBINE] = formatted("r%d = r0 + %d * r1;", a, c),
        [CHOOSE] = formatted("r%d = choice() & 1;", a),
        [JUMP_LESS] = formatted("if (r%d < %d) goto at%d;", a, c, b),
        [JUMP_EQUAL] = formatted("if (r%d == %d) goto at%d;", a, c, b),
        [LOCK] =
            a == ATOMIC ? "__VERIFIER_atomic_begin();" : formatted("pthread_mutex_lock(&m%d);", a),
        [TRY_LOCK] = formatted("if (pthread_mutex_trylock(&m%d)) goto at%d;", a, b),
        [UNLOCK] =
            a == ATOMIC ? "__VERIFIER_atomic_end();" : formatted("pthread_mutex_unlock(&m%d);", a),
        [CREATE] = create,
        [CREATE_MANY] = formatted("for (int i = 0; i < 2; i++) %s", create),
        [JOIN] = formatted("pthread_join(h%d, 0);", a),
        [CALL] = "r0 = helper(r0, r1);",
        [PROBE] = ";",
        [END] = ";",
    };
    return texts[now->code];
}

static void print_routine(struct subject *subject, struct listing *listing, int index)
{
    const struct routine *routine = &subject->routines[index];
    if (index == HELPER)
        LINE(listing, "int helper(int r0, int r1) { %s",
             subject->is_recursive ? "if (r1 == 99) helper(0, 0);" : "");
    else if (index)
        LINE(listing, "void *routine%d(void *arg) { int r0 = (int)(long)arg, r1 = 0;", index);
    else
        LINE(listing, "int main(void) { int r0 = 0, r1 = 0;");
    LINE(listing, "pthread_t h1, h2, h3; int *q;");
    for (int i = 0; i < routine->count; i++) {
        LINE(listing, "at%d: %s", i, statement_text(&routine->code[i]));
        if (routine->code[i].code == PROBE && subject->has_inner_assertions)
            print_probe(subject, listing, &routine->code[i], false);
    }
    if (index == 0)
        print_probe(subject, listing, &routine->code[routine->count - 2], true);
    LINE(listing, "return %s; }", index == HELPER ? "r0" : "0");
}

static char *print_subject(struct subject *subject, struct listing *listing)
{
    char *text;
    size_t size;
    listing->out = open_memstream(&text, &size);
    LINE(listing, "#include <pthread.h>");
    LINE(listing, "int choice(void); void reach_error(void); pthread_mutex_t m0, m1;");
    LINE(listing, "void __VERIFIER_atomic_begin(void); void __VERIFIER_atomic_end(void);");
    LINE(listing, "void *routine1(void *), *routine2(void *), *routine3(void *);");
    for (int i = 0; i < GLOBALS; i++)
        LINE(listing, "int g%d = %d;", i, subject->initial[i]);
    LINE(listing, "int *p = &g0;");
    for (int i = ROUTINES - 1; i >= 0; i--)
        print_routine(subject, listing, i);
    fclose(listing->out);
    return text;
}

/* ---- Comparing ------------------------------------------------------------------------------- */

struct tally {
    uint32_t can_fail, said_to_fail, holds, proved;
};

static void compare(uint32_t seed, struct tally *tally)
{
    struct subject *subject = calloc(1, sizeof *subject);
    struct listing listing = {0};
    ck_assert_ptr_nonnull(subject);
    subject->seed = seed;
    generate(subject);
    const bool is_complete = explore(subject);
    char *text = print_subject(subject, &listing);
    lf_program *program = load_text(text);
    lf_findings *findings = lf_verify(program, 0, NULL);
    ck_assert_ptr_nonnull(findings);
    for (uint32_t i = 0; i < lf_finding_count(findings); i++) {
        const lf_finding *finding = lf_finding_at(findings, i);
        const uint32_t line = finding->sites[0]->place.line;
        const bool can_fail = listing.can_fail[line], is_failed = finding->verdict == LF_FAILS;
        const bool is_proved = finding->verdict == LF_PROVED || finding->verdict == LF_UNREACHABLE;
        if (can_fail ? is_proved : is_failed && is_complete) {
            fputs(text, stderr);
            ck_abort_msg("seed %u: the verdict at line %u is wrong", seed, line);
        }
        tally->can_fail += can_fail;
        tally->said_to_fail += is_failed;
        tally->holds += !can_fail && is_complete;
        tally->proved += is_proved && is_complete;
    }
    lf_findings_free(findings);
    lf_program_free(program);
    free(text);
    free(subject);
}

START_TEST(verdicts_agree_with_exhaustive_execution)
{
    const char *chosen = getenv("VERIFY_SEEDS");
    char *rest = NULL;
    /* About one program in a hundred surely fails. The default range has one. */
    const uint32_t first = chosen ? (uint32_t)strtoul(chosen, &rest, 10) : 121;
    const uint32_t count = rest && *rest ? (uint32_t)strtoul(rest + 1, NULL, 10) : 60;
    struct tally tally = {0};
    for (uint32_t seed = first; seed < first + count; seed++)
        compare(seed, &tally);
    printf("%u programs: %u assertions can fail, %u surely; %u hold, %u proved\n", count,
           tally.can_fail, tally.said_to_fail, tally.holds, tally.proved);
    ck_assert_uint_gt(tally.said_to_fail, 0);
    ck_assert_uint_gt(tally.proved, tally.holds / 2);
}
END_TEST

TEST_MAIN("verify", verdicts_agree_with_exhaustive_execution)
