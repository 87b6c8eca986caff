/* Runs libclang on one unit, judges its diagnostics and has the result lowered. */
#include "core/text.h"
#include "frontend/clang/lower.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

/* Clang takes time quadratic in the length of such a chain, and cannot be interrupted. */
enum { LONGEST_ELSE_CHAIN = 20000, TRACKED_BRACES = 256 };

enum { MOST_RESERVED = 1 << 20 };

#define OPENMP_WARNING "-Wsource-uses-openmp"

struct parsing {
    struct unit *unit;
    struct pool *pool;
    const struct frontend_request *request;
    const char *stack_floor;
    CXIndex index;
    CXTranslationUnit translation;
    VEC(struct CXUnsavedFile) decoded; /* the source, then headers that are not plain UTF-8 */
    VEC(CXFile) included;
    bool has_target;     /* the one that the compiler's name implies */
    bool defines_openmp; /* the macro _OPENMP */
};

#ifdef __SANITIZE_THREAD__
/* ThreadSanitizer cannot see the atomics by which the uninstrumented LLVM guards its statics. */
const char *__tsan_default_suppressions(void);
const char *__tsan_default_suppressions(void)
{
    return "race:libLLVM\nrace:libclang\n";
}
#endif

/* Left to itself, libclang parses on a thread with 8 MB of stack, which deep code overflows, and
 * its handler for that crash needs the stack that has just run out. */
static void prepare_once(void)
{
    setenv("LIBCLANG_NOTHREADS", "1", 0);
    struct sigaction before, after;
    sigaction(SIGSEGV, NULL, &before);
    clang_disposeIndex(clang_createIndex(0, 0));
    sigaction(SIGSEGV, NULL, &after);
    after.sa_flags |= SA_ONSTACK;
    if (after.sa_handler != before.sa_handler)
        sigaction(SIGSEGV, &after, NULL);
}

void parser_prepare(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, prepare_once);
}

/* A rough count that knows nothing of comments or macros; it only has to stop the absurd. */
static void check_chains(struct parsing *parsing, struct text text)
{
    uint32_t lengths[TRACKED_BRACES] = {0}, depth = 0, total = 0;
    for (const char *at = text.bytes; (at = strstr(at, "else")); at++)
        total++;
    for (const char *at = text.bytes; total > LONGEST_ELSE_CHAIN && *at; at++) {
        uint32_t *length = &lengths[depth % TRACKED_BRACES];
        depth += (uint32_t)((*at == '{') - (*at == '}'));
        if (!strncmp(at, "else", 4) && !strncmp(at + 4 + strspn(at + 4, " \t\r\n"), "if", 2)) {
            at = strstr(at, "if");
            ++*length;
        } else if (!strncmp(at, "if (", 4) || !strncmp(at, "if(", 3)) {
            *length = 0;
        }
        if (*length > LONGEST_ELSE_CHAIN)
            task_fail(&parsing->unit->task, FAULT_LIMIT,
                      "%s: a chain of `else if` is longer than the limit of %d; use a switch",
                      parsing->unit->command->name, LONGEST_ELSE_CHAIN);
    }
}

/* What gcc's preprocessor leaves in glibc's headers, and clang lacks. */
static void add_gcc_spellings(struct parsing *parsing, strings *arguments)
{
    static const char *const floats[][2] = {{"_Float32", "float"},
                                            {"_Float64", "double"},
                                            {"_Float32x", "double"},
                                            {"_Float64x", "long double"},
                                            {"_Float128", "long double"}};
    struct pool *pool = parsing->pool;
    PUSH(pool, *arguments, "-D__malloc__(...)=__malloc__");
    PUSH(pool, *arguments, "-Ulinux");
    PUSH(pool, *arguments, "-Uunix");
    for (uint32_t i = 0; i < LENGTH(floats); i++)
        if (!strstr(parsing->decoded.at[0].Contents, pool_format(pool, " %s;", floats[i][0])))
            PUSH(pool, *arguments, pool_format(pool, "-D%s=%s", floats[i][0], floats[i][1]));
}

static void add_toolchain(struct parsing *parsing, strings *arguments)
{
    const struct toolchain *toolchain = &parsing->unit->command->toolchain;
    struct pool *pool = parsing->pool;
    PUSH(pool, *arguments, pool_format(pool, "--target=%s", toolchain->target));
    if (toolchain->has_short_enums)
        PUSH(pool, *arguments, "-fshort-enums");
    if (flags_have(&parsing->unit->command->flags, "--sysroot=* -isysroot* -nostdinc -nostdlibinc"))
        return;
    if (toolchain->headers.count)
        PUSH(pool, *arguments, "-nostdlibinc");
    for (uint32_t i = 0; i < toolchain->headers.count; i++)
        PUSH(pool, *arguments, pool_format(pool, "-idirafter%s", toolchain->headers.at[i]));
}

/* Clang's driver would swap a header for a precompiled one that lies beside it. */
static void add_flag(struct pool *pool, strings *arguments, const char *flag)
{
    if (word_matches(flag, "-include*")) {
        PUSH(pool, *arguments, "-Xclang");
        PUSH(pool, *arguments, "-include");
        PUSH(pool, *arguments, "-Xclang");
        flag += strlen("-include");
    }
    PUSH(pool, *arguments, flag);
}

static strings arguments_for(struct parsing *parsing, bool has_optional_flags)
{
    const struct command *command = parsing->unit->command;
    struct pool *pool = parsing->pool;
    strings arguments = {0};
    PUSH(pool, arguments, "-fbracket-depth=10000");
    if (command->directory)
        PUSH(pool, arguments, pool_format(pool, "-working-directory=%s", command->directory));
    if (!strcmp(path_extension(command->path), "i"))
        add_gcc_spellings(parsing, &arguments);
#ifdef CLANG_LIBRARY_FOLDER
    /* libclang finds its own stddef.h only for the native target. */
    PUSH(pool, arguments, "-idirafter" CLANG_LIBRARY_FOLDER "/clang/19/include");
#endif
    if (parsing->has_target)
        add_toolchain(parsing, &arguments);
    if (parsing->defines_openmp)
        PUSH(pool, arguments, "-D_OPENMP=201511");
    for (uint32_t i = 0; i < command->flags.kept.count; i++)
        if (has_optional_flags || !flag_is_optional(command->flags.kept.at[i]))
            add_flag(pool, &arguments, command->flags.kept.at[i]);
    PUSH(pool, arguments, "-Wno-everything"); /* which also accepts what gcc 12 only warns of */
    PUSH(pool, arguments, OPENMP_WARNING);
    PUSH(pool, arguments, parsing->request->keep_going ? "-ferror-limit=0" : "-ferror-limit=20");
    PUSH(pool, arguments, "-xc");
    return arguments;
}

static bool try_parse(struct parsing *parsing, bool has_optional_flags)
{
    const struct command *command = parsing->unit->command;
    const strings arguments = arguments_for(parsing, has_optional_flags);
    const unsigned options =
        (parsing->request->keep_going ? CXTranslationUnit_KeepGoing : 0U) |
        (parsing->request->api_count ? CXTranslationUnit_DetailedPreprocessingRecord : 0U);
    clang_disposeTranslationUnit(parsing->translation);
    parsing->translation = NULL;
    const enum CXErrorCode code = clang_parseTranslationUnit2(
        parsing->index, command->path, arguments.at, (int)arguments.count, parsing->decoded.at,
        parsing->decoded.count, options, &parsing->translation);
    if (code == CXError_Crashed)
        task_fail(&parsing->unit->task, FAULT_LIMIT,
                  "%s: clang's parser gave out; the code may be nested too deeply", command->name);
    task_check(&parsing->unit->task);
    return code == CXError_Success;
}

static bool try_with_flags(struct parsing *parsing)
{
    const strings *flags = &parsing->unit->command->flags.kept;
    if (try_parse(parsing, true))
        return true;
    strings optional = {0};
    for (uint32_t i = 0; i < flags->count; i++)
        if (flag_is_optional(flags->at[i]))
            PUSH(parsing->pool, optional, flags->at[i]);
    if (!optional.count || !try_parse(parsing, false))
        return false;
    add_note(&parsing->unit->flow, "clang refuses one of these flags, so they are ignored: %s",
             list_names(parsing->pool, &optional));
    return true;
}

static void parse(struct parsing *parsing)
{
    const struct command *command = parsing->unit->command;
    if (try_with_flags(parsing))
        return;
    const bool had_target = parsing->has_target;
    parsing->has_target = false;
    if (!had_target || !try_with_flags(parsing))
        task_fail(&parsing->unit->task, FAULT_INPUT,
                  "%s: clang cannot start with the compiler flags %s", command->name,
                  list_names(parsing->pool, &command->flags.kept));
    add_note(&parsing->unit->flow,
             "clang does not know the target %s, so this machine's is used; name one with the same "
             "sizes with `-- --target=TRIPLE`",
             command->toolchain.target);
}

struct complaint {
    CXSourceLocation location;
    CXString message; /* for the caller to dispose of */
    bool is_placed;   /* in the source; if not, it is about the flags */
};

/* Finds the first error from diagnostic `*number` on, and moves past it. */
static bool next_error(const struct parsing *parsing, uint32_t *number, struct complaint *complaint)
{
    for (bool is_error = false; *number < clang_getNumDiagnostics(parsing->translation);) {
        CXDiagnostic diagnostic = clang_getDiagnostic(parsing->translation, (*number)++);
        is_error = clang_getDiagnosticSeverity(diagnostic) >= CXDiagnostic_Error;
        if (is_error) {
            complaint->location = clang_getDiagnosticLocation(diagnostic);
            complaint->message = clang_getDiagnosticSpelling(diagnostic);
            complaint->is_placed =
                !clang_equalLocations(complaint->location, clang_getNullLocation());
        }
        clang_disposeDiagnostic(diagnostic);
        if (is_error)
            return true;
    }
    return false;
}

static bool has_source_error(const struct parsing *parsing)
{
    struct complaint complaint = {0};
    for (uint32_t number = 0; !complaint.is_placed && next_error(parsing, &number, &complaint);)
        clang_disposeString(complaint.message);
    return complaint.is_placed;
}

static void note_inclusion(CXFile file, CXSourceLocation *stack, unsigned depth, CXClientData data)
{
    (void)stack;
    struct parsing *parsing = data;
    if (depth > 0 && parsing->included.count < parsing->included.capacity)
        parsing->included.at[parsing->included.count] = file;
    parsing->included.count += depth > 0;
}

struct header {
    struct pool *pool;
    const char *path;
    struct text text;
};

static void read_header(void *argument)
{
    struct header *header = argument;
    header->text = text_read(header->pool, header->path);
}

static void decode_header(struct parsing *parsing, CXFile file)
{
    struct task *task = &parsing->unit->task;
    const CXString name = clang_getFileName(file);
    struct header header = {
        parsing->pool,
        path_resolve(parsing->pool, parsing->unit->command->directory, clang_getCString(name)),
        {0}};
    clang_disposeString(name);
    for (uint32_t i = 0; i < parsing->decoded.count; i++)
        if (!strcmp(parsing->decoded.at[i].Filename, header.path))
            return;
    /* If it is not text, clang's complaint about it stands. */
    if (!task_run(task, read_header, &header) && task->fault != FAULT_INPUT)
        task_fail(task, task->fault, "%s", task->message);
    task->fault = FAULT_NONE;
    if (header.text.is_changed)
        PUSH(parsing->pool, parsing->decoded,
             (struct CXUnsavedFile){header.path, header.text.bytes, header.text.size});
}

/* Clang reads headers itself, as UTF-8. Whether any that it came to needs decoding first. */
static bool decode_headers(struct parsing *parsing)
{
    const uint32_t before = parsing->decoded.count;
    parsing->included.count = 0;
    clang_getInclusions(parsing->translation, note_inclusion, parsing);
    RESERVE(parsing->pool, parsing->included, parsing->included.count);
    parsing->included.count = 0;
    clang_getInclusions(parsing->translation, note_inclusion, parsing);
    for (uint32_t i = 0; i < parsing->included.count; i++)
        decode_header(parsing, parsing->included.at[i]);
    return parsing->decoded.count > before;
}

static const char *advice(const struct parsing *parsing, const char *message)
{
    if (!strstr(message, "file not found"))
        return "mend the code or the compiler flags";
    if (parsing->has_target || flags_have(&parsing->unit->command->flags, "--target=*"))
        return "give the target's headers with `-- --sysroot=DIR` or `-- -I DIR`";
    return "give its folder with `-- -I DIR` or a compile database with -p";
}

static void judge_errors(const struct parsing *parsing, struct lowering *lowering)
{
    struct flow *flow = lowering->flow;
    struct complaint complaint;
    for (uint32_t number = 0; next_error(parsing, &number, &complaint);) {
        const char *message = take_string(lowering, complaint.message);
        if (!complaint.is_placed) {
            add_note(flow, "a compiler flag is ignored: %s", message);
            continue;
        }
        const struct place place = place_at(lowering, complaint.location);
        const char *file = flow->files.at[place.file].name;
        if (strstr(message, "nesting level exceeded"))
            task_fail(&parsing->unit->task, FAULT_LIMIT, "%s:%u:%u: %s", file, place.line,
                      place.column, message);
        if (!parsing->request->keep_going)
            task_fail(&parsing->unit->task, FAULT_INPUT,
                      "%s:%u:%u: %s; %s, or use --keep-going to analyse what is left", file,
                      place.line, place.column, message, advice(parsing, message));
        approximate(lowering, APPROXIMATE_PARSE, place,
                    pool_format(flow->pool, "code is lost to a parse error: %s", message));
    }
}

/* Clang warns of the first directive that it skips, however that is written. */
static CXSourceLocation first_directive(const struct parsing *parsing)
{
    CXSourceLocation location = clang_getNullLocation();
    for (uint32_t i = clang_getNumDiagnostics(parsing->translation); i-- > 0;) {
        CXDiagnostic diagnostic = clang_getDiagnostic(parsing->translation, i);
        const CXString option = clang_getDiagnosticOption(diagnostic, NULL);
        if (!strcmp(clang_getCString(option), OPENMP_WARNING))
            location = clang_getDiagnosticLocation(diagnostic);
        clang_disposeString(option);
        clang_disposeDiagnostic(diagnostic);
    }
    return location;
}

static void report_openmp(const struct parsing *parsing, struct lowering *lowering)
{
    const CXSourceLocation location = first_directive(parsing);
    const bool is_found = !clang_equalLocations(location, clang_getNullLocation());
    if (!parsing->unit->command->flags.has_openmp) {
        if (is_found)
            add_note(lowering->flow, "OpenMP directives are ignored, as they are without -fopenmp");
        return;
    }
    if (!is_found && parsing->defines_openmp)
        return;
    const char *message =
        is_found ? "OpenMP directives are ignored, so their threads are not analysed"
                 : "the code for OpenMP does not parse, so it is read as without -fopenmp";
    approximate(lowering, APPROXIMATE_CONSTRUCT, place_at(lowering, location), message);
    add_note(lowering->flow, "%s", message);
}

static void parse_and_lower(void *argument)
{
    struct parsing *parsing = argument;
    struct unit *unit = parsing->unit;
    const struct command *command = unit->command;
    struct pool *pool = parsing->pool;
    const struct text text = command->text
                                 ? text_decode(pool, command->name, command->text, command->size)
                                 : text_read(pool, command->path);
    check_chains(parsing, text);
    PUSH(pool, parsing->decoded, (struct CXUnsavedFile){command->path, text.bytes, text.size});
    parsing->has_target = command->toolchain.target && !flags_have(&command->flags, "--target=*");
    parsing->defines_openmp = command->flags.has_openmp;
    do
        parse(parsing);
    while (has_source_error(parsing) && decode_headers(parsing));
    if (parsing->defines_openmp && has_source_error(parsing)) { /* as where omp.h is missing */
        parsing->defines_openmp = false;
        parse(parsing);
    }

    struct lowering lowering = {
        .builder = {.flow = &unit->flow, .scratch = pool},
        .request = parsing->request,
        .unit = unit,
        .flow = &unit->flow,
        .pool = pool,
        .translation = parsing->translation,
        .main_file = clang_getFile(parsing->translation, command->path),
        .main_text = text.bytes,
        .stack_floor = parsing->stack_floor,
        .body = {.pool = pool, .function = NO_FUNCTION},
    };
    RESERVE(pool, lowering.collected, 4096);
    /* A fair guess spares copying, and what is not used is never touched. */
    RESERVE(unit->flow.pool, unit->flow.steps, MIN(text.size / 8, MOST_RESERVED));
    RESERVE(unit->flow.pool, unit->flow.exprs, MIN(text.size / 8, MOST_RESERVED));
    judge_errors(parsing, &lowering);
    report_openmp(parsing, &lowering);
    lower_unit(&lowering);
    unit->fingerprints = type_fingerprints(unit->flow.pool, &unit->flow);
}

void parse_unit(struct unit *unit, const struct frontend_request *request, const char *stack_floor)
{
    struct task *task = &unit->task;
    unit->flow.pool = pool_new(task);
    struct parsing parsing = {
        .unit = unit, .pool = pool_new(task), .request = request, .stack_floor = stack_floor};
    parsing.index = clang_createIndex(0, 0);
    const bool is_lowered = task_run(task, parse_and_lower, &parsing);
    clang_disposeTranslationUnit(parsing.translation);
    clang_disposeIndex(parsing.index);
    pool_free(parsing.pool);
    if (!is_lowered)
        task_fail(task, task->fault, "%s", task->message);
}
