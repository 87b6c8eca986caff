/* Runs random C programs, and checks that lockflow reports each write that a read really saw.
 * SEEDS=N in the environment tries N programs, from FIRST_SEED on. */
#include "core/vec.h"
#include "tests/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FOLDER "tests/programs/observed"

enum { DEFAULT_SEEDS = 30, FUNCTIONS = 3, MOST_DEPTH = 4, MOST_NESTING = 2, STATEMENTS = 7 };

// clang-format off
/* A grammar of programs whose pointers stay in bounds. `$x` is one of the rules for x, and `#n` a
 * number below n. The first rule for each ends the recursion, and every program may use it. */
static const struct rule {
    char name;
    const char *text;
} RULES[] = {
    /* An index below 4, and one below 2. */
    {'X', "#4"}, {'X', "below(4)"}, {'X', "(i & 3)"}, {'Y', "#2"}, {'Y', "below(2)"},
    /* An int. */
    {'i', "x#3"}, {'i', "*$I"}, {'i', "*$I"}, {'i', "$s.value"}, {'i', "$A[$X]"},
    {'i', "LOCAL(v)"}, {'i', "OWN"}, {'i', "matrix[$Y][$X]"}, {'i', "$s.pairs[$Y].second"},
    {'i', "$s.number.whole"}, {'i', "$s.number.pair.second"}, {'i', "$L->tag"},
    {'i', "*(int *)$S"}, {'i', "$q.first"}, {'i', "derived.extra"}, {'i', "($A + 3)[-$X]"},
    {'i', "((struct derived *)same(&derived.base))->extra"}, {'i', "(&$A[1])[$Y]"},
    {'i', "((int *)matrix)[4 + $X]"},
    /* A pointer to one. */
    {'I', "(&x#3)"}, {'I', "(&$i)"}, {'I', "READ($p)"}, {'I', "READ($p)"}, {'I', "p"}, {'I', "kept"},
    {'I', "((int *)(address)$I)"}, {'I', "((int *)same($I))"}, {'I', "((int *)last(2, $I, $I))"},
    {'I', "(below(2) ? $I : $I)"}, {'I', "((int *)READ($s.word.bits))"}, {'I', "element($A, $X)"},
    {'I', "((int *)((char *)$S + offsetof(struct node, link.tag)))"}, {'I', "($A + $X)"},
    {'I', "((int *)((address)$A + sizeof(int) * $X))"}, {'I', "((int *)(((address)$I | 1) & ~1UL))"},
    {'I', "view_of($I, $I).first"}, {'I', "second_of((struct view){$I, $I})"},
    {'I', "((int *)allocate(sizeof(int)))"}, {'I', "((int *)((char *)$A + 4 * $X))"},
    {'I', "((int *)(((address)$I + 8) - 8))"}, {'I', "((int *)~~(address)$I)"},
    /* A pointer to four. */
    {'A', "array"}, {'A', "$s.cells"}, {'A', "matrix[$Y]"}, {'A', "READ(row)"},
    {'A', "$s.number.cells"}, {'A', "((int *)same($A))"}, {'A', "((int *)$s.pairs)"},
    {'A', "((int *)malloc(4 * sizeof(int)))"}, {'A', "(*(matrix + $Y))"}, {'A', "((int *)allocate(16))"},
    /* A place for a pointer to an int. */
    {'p', "p#2"}, {'p', "$s.pointer"}, {'p', "$s.pointers[$Y]"}, {'p', "$s.word.pointer"},
    {'p', "(*READ(indirect))"}, {'p', "(*(int **)same(&$p))"}, {'p', "(*(int **)buffer)"},
    {'p', "((struct view *)$s.pointers)->second"},
    /* A pair, a node, a pointer to a node, a place for one, and a pointer to a node's link. */
    {'q', "pair"}, {'q', "$s.pairs[$Y]"}, {'q', "$s.number.pair"}, {'q', "((struct pair *)$A)[$Y]"},
    {'s', "n#2"}, {'s', "(*$S)"}, {'s', "(*$S)"}, {'s', "nodes[$Y]"}, {'s', "derived.base"},
    {'s', "LOCAL(w)"},
    {'S', "(&n#2)"}, {'S', "(&$s)"}, {'S', "n"}, {'S', "READ($n)"}, {'S', "READ($n)"},
    {'S', "CONTAINER($L, link)"}, {'S', "CONTAINER(&$s.pairs[1], pairs[1])"},
    {'S', "((struct node *)&$s.value)"}, {'S', "((struct node *)same($S))"}, {'S', "(nodes + $Y)"},
    {'S', "((struct node *)((address)$L - offsetof(struct node, link)))"},
    {'n', "head"}, {'n', "$s.next"},
    {'L', "(&n#2.link)"}, {'L', "(&$s.link)"}, {'L', "READ($L->next)"},
    /* A function, and a lock. */
    {'F', "f#3"}, {'F', "READ($s.action)"}, {'F', "table[$Y]"}, {'F', "(below(2) ? $F : $F)"},
    {'M', "&m#2"}, {'M', "&locks[$Y]"}, {'M', "&$s.lock"}, {'M', "same($M)"},
    /* A simple statement. */
    {'.', "sink(READ($i));"}, {'.', "WRITE($p, $I);"}, {'.', "WRITE($p, $I);"},
    {'.', "WRITE($n, $S);"}, {'.', "WRITE($s, READ($s));"}, {'.', "WRITE($q, READ($q));"},
    {'.', "WRITE($L->next, $L);"}, {'.', "WRITE($s.action, $F);"}, {'.', "WRITE(row, $A);"},
    {'.', "WRITE(indirect, &$p);"}, {'.', "WRITE($s.word.bits, (address)$I);"}, {'.', "kept = $I;"},
    {'.', "COPY($S, $S, sizeof(struct node));"}, {'.', "COPY(&$p, &$p, sizeof(int *));"},
    {'.', "COPY($A, $A, sizeof(int) * $X);"}, {'.', "COPY($A + 1, $A + 2, 2 * sizeof(int));"},
    {'.', "COPY(&$s.pointer, &$s.pointer, sizeof(int *) + sizeof(struct link));"},
    {'.', "COPY(same($S), same($S), offsetof(struct node, next) + 8 * below(2));"},
    {'.', "CLEAR($I, sizeof(int));"}, {'.', "CLEAR($A, sizeof(int) * $X);"},
    {'.', "CLEAR(&$s.cells[2], 2 * sizeof(int) + sizeof(struct pair) * #2);"},
    {'.', "WRITE(((char *)$I)[$X], 0);"}, {'.', "WRITE($s.number.halves[$Y], 0);"},
    {'.', "sink(READ(((char *)$S)[below(sizeof(struct node))]));"},
    {'.', "sink(READ(*(long *)$A));"}, {'.', "WRITE(*(long *)&$q, 0);"},
    {'.', "{ struct node *made = allocate(sizeof *made);\nWRITE(*made, READ($s));\nWRITE($n, made); }"},
    {'.', "{ struct node *made = malloc(sizeof *made + 8 * below(2));\n"
          "COPY(made, $S, sizeof *made);\nWRITE($n, made); }"},
    {'.', "{ char *to = (char *)&$p, *from = (char *)&$p;\n"
          "for (int k = 0; k < 8; k++) WRITE(to[k], READ(from[k])); }"},
    {'.', "for (int *at = $A, *end = at + 4; at < end; at++) WRITE(*at, 0);"},
    {'.', "if (below(2)) $F($I, $S);"}, {'.', "if (below(2)) $F($I, $S);"},
    {'.', "if (!below(8)) pthread_exit($I);"},
    {'.', "if (below(2)) pthread_create(&handles[$Y], 0, t#3, $S);"},
    {'.', "if (!below(4)) pthread_join(handles[$Y], 0);"},
    /* One that holds others. */
    {'{', "if (below(2)) {\n$B} else {\n$B}"}, {'{', "for (int i = 0; i < 2; i++) {\n$B}"},
    {'{', "{ pthread_mutex_t *held = $M;\npthread_mutex_lock(held);\n$Bpthread_mutex_unlock(held); }"},
    {'{', "pthread_mutex_lock(&m0);\n$Bpthread_mutex_unlock(&m0);"},
    {'{', "if (pthread_mutex_trylock(&m0) == 0) {\n$Bpthread_mutex_unlock(&m0); }"},
    {'{', "{ int wanted = below(2);\nif (wanted) pthread_mutex_lock(&m0);\n"
          "$Bif (wanted) pthread_mutex_unlock(&m0); }"},
    {'{', "if (below(2)) { pthread_t handle;\npthread_create(&handle, 0, t#3, $S);\n"
          "$Bpthread_join(handle, (void **)&kept); }"},
    {'{', "if (below(2)) { pthread_t team[2];\n"
          "for (int i = 0; i < 2; i++) pthread_create(&team[i], 0, t#3, $S);\n"
          "$Bfor (int i = #2; i < 2; i++) pthread_join(team[i], 0); }"},
};
// clang-format on

static const char PRELUDE[] =
    "#include \"observed.h\"\n"
    "static void f0(int *, struct node *), f1(int *, struct node *), f2(int *, struct node *);\n"
    "static void (*const table[])(int *, struct node *) = {f#3, f#3};\n"
    "static int x0, x1, x2, idle, array[4], matrix[2][4], *row = array, *p0 = &x#3, *p1 = &idle;\n"
    "static int **indirect = &p#2; static _Alignas(8) char buffer[8]; static struct pair pair;\n"
    "#define NODE(self) {.pointer = &idle, .link.next = &self.link, .next = &self, \\\n"
    "    .word.pointer = &idle, .pointers = {&idle, &idle}, .action = f#3}\n"
    "static struct node n0 = NODE(n0), n1 = NODE(n1), nodes[2] = {NODE(nodes[0]), NODE(n1)};\n"
    "static struct node *head = &n#2; static struct derived derived = {NODE(derived.base)};\n"
    "static pthread_mutex_t m0, m1, locks[2]; static pthread_t handles[2];\n"
    "static void *t0(void *n) { f0(&x#3, n); return &x#3; }\n"
    "static void *t1(void *n) { f1(&idle, n); return &((struct node *)n)->value; }\n"
    "static void *t2(void *n) { f2(&idle, n); return &idle; }\n";

static const char OPENING[] = "int i = #4, *kept = p; DECLARE(int, v); DECLARE(struct node, w);\n"
                              "WRITE(LOCAL(w), READ(n#2));\n";

/* Main writes these first, each on its own line, so that what a read sees tells where it went. It
 * reads them last, and through the pointers. */
static const char *const PLACES[] = {"x0",        "x1",        "x2",    "idle",
                                     "matrix[0]", "matrix[1]", "array", "pair"};
static const char *const NODES[] = {"n0", "n1", "nodes[0]", "nodes[1]", "derived.base"};
static const char *const FIELDS[] = {"value",    "link.tag", "cells",
                                     "pairs[0]", "pairs[1]", "number"};
static const char PROBES[] = "sink(READ(*READ($p)));\nsink(READ(READ($n)->value));\n"
                             "sink(READ(READ($L->next)->tag));\nsink(READ(*READ($p)));\n";

struct writer {
    FILE *out;
    uint64_t random;
    bool is_allowed[LENGTH(RULES)]; /* few, so that pointers stay apart and a miss shows */
    uint32_t nesting;
};

static void write_text(struct writer *writer, const char *text, uint32_t depth);

static void write_rule(struct writer *writer, char name, uint32_t depth)
{
    const struct rule *chosen = NULL;
    for (uint32_t i = 0, count = 0; i < LENGTH(RULES); i++)
        if (RULES[i].name == name && (!chosen || (writer->is_allowed[i] && depth < MOST_DEPTH)) &&
            random_below(&writer->random, ++count) == 0)
            chosen = &RULES[i];
    ck_assert_ptr_nonnull(chosen);
    write_text(writer, chosen->text, depth + 1);
}

static void write_block(struct writer *writer, uint32_t count)
{
    for (writer->nesting++; count > 0; count--) {
        const uint32_t roll = random_below(&writer->random, 10);
        if (roll < 4)
            write_text(writer, roll < 2 ? "WRITE($i, 1);" : "sink(READ($i));", 0);
        else
            write_rule(writer, roll < 8 || writer->nesting > MOST_NESTING ? '.' : '{', 0);
        fputc('\n', writer->out);
    }
    writer->nesting--;
}

static void write_text(struct writer *writer, const char *text, uint32_t depth)
{
    for (; *text; text++) {
        if (text[0] == '#' && text[1] >= '1' && text[1] <= '9')
            fprintf(writer->out, "%u", random_below(&writer->random, (uint32_t)(*++text - '0')));
        else if (*text != '$')
            fputc(*text, writer->out);
        else if (*++text == 'B')
            write_block(writer, 1 + random_below(&writer->random, 3));
        else
            write_rule(writer, *text, depth);
    }
}

static void write_place(struct writer *writer, const char *whole, const char *part, bool is_read)
{
    const char *place = formatted("%s%s%s", whole, *part ? "." : "", part);
    if (is_read)
        fprintf(writer->out, "COPY(&(struct node){0}, &%s, sizeof %s);\n", place, place);
    else
        fprintf(writer->out, "CLEAR(&%s, sizeof %s);\n", place, place);
}

static void write_places(struct writer *writer, bool is_read)
{
    for (uint32_t i = 0; i < LENGTH(PLACES); i++)
        write_place(writer, PLACES[i], "", is_read);
    for (uint32_t i = 0; i < LENGTH(NODES) * LENGTH(FIELDS); i++)
        write_place(writer, NODES[i / LENGTH(FIELDS)], FIELDS[i % LENGTH(FIELDS)], is_read);
}

static void write_program(const char *path, uint32_t seed)
{
    struct writer writer = {.out = fopen(path, "w"), .random = seed};
    ck_assert_ptr_nonnull(writer.out);
    for (uint32_t i = 0; i < LENGTH(RULES); i++)
        writer.is_allowed[i] = random_below(&writer.random, 2 + seed % 3) == 0;
    write_text(&writer, PRELUDE, 0);
    for (uint32_t i = 0; i < FUNCTIONS; i++) {
        fprintf(writer.out, "static void f%u(int *p, struct node *n) {\n", i);
        write_text(&writer, OPENING, 0);
        write_block(&writer, 1 + random_below(&writer.random, STATEMENTS));
        fputs("}\n", writer.out);
    }
    fputs("int main(void) {\nint *p = &idle; struct node *n = &n0;\n", writer.out);
    if (seed % 8)
        write_places(&writer, false);
    write_text(&writer, OPENING, 0);
    write_block(&writer, STATEMENTS);
    write_text(&writer, seed % 2 ? "f#3($I, $S);\n" : "pthread_create(handles, 0, t#3, $S);\n", 0);
    write_block(&writer, STATEMENTS);
    if (seed % 8)
        write_places(&writer, true);
    write_text(&writer, PROBES, 0);
    write_text(&writer, PROBES, 0);
    fputs("return 0; }\n", writer.out);
    ck_assert_int_eq(fclose(writer.out), 0);
}

enum kind { OWN, REMOTE, UNSET_LOCAL };

static bool is_at(const char *path, lf_place place, uint32_t line)
{
    return place.line == line && strcmp(place.file, path) == 0;
}

static bool is_reported(lf_chains *chains, const char *path, uint32_t read, uint32_t write,
                        enum kind kind)
{
    for (lf_use use = 0; use < lf_use_count(chains); use++) {
        if (!is_at(path, lf_use_at(chains, use)->place, read))
            continue;
        const lf_list list = kind == REMOTE ? lf_cross_thread_definitions_of(chains, use)
                                            : lf_definitions_of(chains, use);
        for (uint32_t i = 0; i < list.count; i++) {
            const lf_access *definition = lf_definition_at(chains, list.at[i]);
            if (write ? !definition->is_initial && is_at(path, definition->place, write)
                      : definition->is_initial)
                return true;
        }
    }
    return false;
}

static bool has_finding(lf_findings *findings, const char *path, uint32_t line)
{
    for (uint32_t i = 0; i < lf_finding_count(findings); i++)
        if (is_at(path, lf_finding_at(findings, i)->sites[0]->place, line))
            return true;
    return false;
}

/* Checks the observer's lines against the answers, and counts them. NULL, or the first miss. */
static const char *first_miss(const char *path, const char *observed, uint32_t flags,
                              uint32_t *count)
{
    const lf_options options = {.size = sizeof options,
                                .sources = &(lf_source){.name = path},
                                .source_count = 1,
                                .flags = (const char *[]){"-I" FOLDER},
                                .flag_count = 1};
    lf_error error;
    lf_program *program = lf_load(&options, &error);
    ck_assert_msg(program, "%s", error.message);
    lf_chains *chains = lf_chains_new(program, &lf_reaching, flags, NULL);
    lf_solution *uninit = lf_solve(program, &lf_uninit, flags, NULL);
    lf_findings *unset = lf_find_uninitialized(uninit, NULL);
    const char *miss = NULL;
    for (char *rest = (char *)observed; !miss && *rest; rest++, ++*count) {
        const uint32_t read = (uint32_t)strtoul(rest, &rest, 10);
        const uint32_t write = (uint32_t)strtoul(rest, &rest, 10);
        const enum kind kind = (enum kind)strtoul(rest, &rest, 10);
        if (!is_reported(chains, path, read, write, kind) ||
            (kind == UNSET_LOCAL && !has_finding(unset, path, read)))
            miss = formatted("line %u saw line %u (kind %u)\n  read: %s\n  write: %s", read, write,
                             kind, lf_source_line(program, path, read),
                             write ? lf_source_line(program, path, write) : "none");
    }
    lf_findings_free(unset);
    lf_solution_free(uninit);
    lf_chains_free(chains);
    lf_program_free(program);
    return miss;
}

static const char *try_seed(uint32_t seed, uint32_t flags, uint32_t *count)
{
    const char *path = scratch_path("program.c");
    write_program(path, seed);
    const struct outcome run =
        shell("[ -f \"$SCRATCH/observer.o\" ] || cc -O1 -w -c -o \"$SCRATCH/observer.o\" " FOLDER
              "/observer.c && cc -w -DOBSERVE -I" FOLDER " -o \"$SCRATCH/run\" '%s' "
              "\"$SCRATCH/observer.o\" && \"$SCRATCH/run\"",
              path);
    ck_assert_msg(run.status == 0, "seed %u: %.2000s", seed, run.err);
    return first_miss(path, run.out, flags, count);
}

static uint32_t setting(const char *name, uint32_t otherwise)
{
    const char *value = getenv(name);
    return value ? (uint32_t)strtoul(value, NULL, 10) : otherwise;
}

START_TEST(every_observed_write_is_reported)
{
    const uint32_t first = setting("FIRST_SEED", 0), seeds = setting("SEEDS", DEFAULT_SEEDS);
    uint32_t count = 0, misses = 0;
    for (uint32_t seed = first; seed < first + seeds; seed++) {
        const char *miss = try_seed(seed, 0, &count);
        if (!miss)
            continue;
        const char *kept = formatted("%s/observed-%u.c", getenv("BUILD"), seed);
        write_program(kept, seed);
        fprintf(stderr, "%s: %s\n", kept, miss);
        misses++;
    }
    ck_assert_uint_eq(misses, 0);
    ck_assert_uint_ge(count, seeds);
}
END_TEST

START_TEST(leaving_out_interference_is_noticed)
{
    uint32_t seed = 0, count = 0;
    while (seed < DEFAULT_SEEDS && !try_seed(seed, LF_SEQUENTIAL, &count))
        seed++;
    ck_assert_uint_lt(seed, DEFAULT_SEEDS);
}
END_TEST

TEST_MAIN("observed", every_observed_write_is_reported, leaving_out_interference_is_noticed)
