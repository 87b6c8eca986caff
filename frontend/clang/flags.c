/* Picks out the compiler flags that bear on what the source means. The lists follow the options of
 * gcc 12 and clang 19. */
#include "frontend/clang/unit.h"

#include <string.h>

/* Each long form and its short one. Those that take a value have it after `=`, or as the next word.
 */
static const char *const long_forms[][2] = {
    {"--ansi", "-ansi"},
    {"--assemble", "-S"},
    {"--assert", "-A"},
    {"--compile", "-c"},
    {"--define-macro", "-D"},
    {"--dependencies", "-M"},
    {"--for-assembler", "-Xassembler"},
    {"--for-linker", "-Xlinker"},
    {"--force-link", "-u"},
    {"--imacros", "-imacros"},
    {"--include", "-include"},
    {"--include-directory", "-I"},
    {"--include-directory-after", "-idirafter"},
    {"--include-prefix", "-iprefix"},
    {"--include-with-prefix", "-iwithprefix"},
    {"--include-with-prefix-after", "-iwithprefix"},
    {"--include-with-prefix-before", "-iwithprefixbefore"},
    {"--language", "-x"},
    {"--library-directory", "-L"},
    {"--no-standard-includes", "-nostdinc"},
    {"--openmp", "-fopenmp"},
    {"--optimize", "-O"},
    {"--output", "-o"},
    {"--preprocess", "-E"},
    {"--signed-char", "-fsigned-char"},
    {"--std", "-std="},
    {"--sysroot", "--sysroot="},
    {"--target", "--target="},
    {"--traditional-cpp", "-traditional-cpp"},
    {"--trigraphs", "-trigraphs"},
    {"--undefine-macro", "-U"},
    {"--unsigned-char", "-funsigned-char"},
    {"--user-dependencies", "-MM"},
    {"-target", "--target="},
};

/* On its own, such a flag has its value in the next word. */
static const char VALUED[] =
    "-A -B -D -F -I -L -MF -MJ -MQ -MT -T -U -e -l -o -u -x -z -idirafter -iframework -imacros "
    "-imultiarch -imultilib -include -include-pch -iprefix -iquote -isysroot -isystem "
    "-isystem-after -ivfsoverlay -iwithprefix -iwithprefixbefore -iwithsysroot -std= --sysroot= "
    "--target= -Xanalyzer -Xassembler -Xlinker -aux-info -dependency-file -dumpbase -dumpbase-ext "
    "-dumpdir -mllvm -mmlir -mthread-model --param --serialize-diagnostics -serialize-diagnostics";

/* These are dropped although they change the source. Fortified headers hide library calls behind
 * wrappers, and with exceptions pthread_cleanup_push takes a form that does not show cancellation.
 */
static const char HIDING[] = "-D_FORTIFY_SOURCE* -fexceptions -fnon-call-exceptions";

/* These only write files, or words for people. */
static const char OUTPUTS[] =
    "-- -c -S -E -v -w -H -P -C -CC -o* -M* -W* -l* -L* -Xanalyzer* -Xassembler* -Xlinker* "
    "-aux-info* "
    "-dependency-file* -dump* -mllvm* -mmlir* -mthread-model* -pedantic* --pedantic* --param* "
    "-save-temps* --save-temps* -save-stats* -ftime-trace* --serialize-diagnostics* "
    "-serialize-diagnostics* --write-dependencies --write-user-dependencies --all-warnings "
    "--extra-warnings --no-warnings --verbose --trace-includes -emit-pch";

static const char MEANINGFUL[] =
    "-D* -U* -I* -F* -idirafter* -iframework* -imacros* -include* -iprefix* -iquote* -isysroot* "
    "-isystem* -ivfsoverlay* -iwithprefix* -iwithsysroot* --sysroot=* --target=* -nostdinc "
    "-nostdlibinc -nobuiltininc -undef -std=* -ansi -trigraphs -pthread -no-pthread -O* -m* -EB "
    "-EL "
    "-fpack-struct* -fgnuc-version=* -fms-compatibility-version=* -fmsc-version=* -ffreestanding "
    "-fhosted -fno-builtin* -fmacro-prefix-map=* -fwritable-strings";

/* Likewise, after -f or -fno-. */
static const char MEANINGFUL_FEATURES[] =
    "PIC PIE pic pie asm asm-blocks blocks borland-extensions builtin declspec digraphs "
    "dollars-in-identifiers fast-math finite-math-only fixed-point gnu-keywords gnu89-inline "
    "math-errno ms-compatibility ms-extensions short-enums short-wchar signed-char unsigned-char "
    "trigraphs wrapv";

/* For the linker, the debugger or the profiler. */
static const char HARMLESS[] =
    "-g* -p -pg -pipe -s -r -T* -e* -u* -z* -static* -shared* -pie -no-pie -rdynamic -nostdlib "
    "-nostartfiles -nodefaultlibs -no-canonical-prefixes -Qunused-arguments --coverage --debug* "
    "-rtlib=* --rtlib=* -stdlib=* -nologo -specs=nosys.specs --specs=nosys.specs";

/* After -f or -fno-: diagnostics, instrumentation, and choices among correct code. */
static const char HARMLESS_FEATURES[] =
    "align-* analyzer* asynchronous-unwind-tables branch-* cf-protection* color-diagnostics common "
    "conserve-stack coverage-* data-sections debug-* delete-null-pointer-checks diagnostics-* "
    "dump-* "
    "dwarf* eliminate-* exceptions fat-lto-objects file-prefix-map=* function-sections gcse* ident "
    "inline* ipa-* jump-tables keep-* lto* max-errors=* merge-* message-length=* "
    "omit-frame-pointer "
    "openmp-simd optimize-* partial-inlining patchable-function-entry=* pch-* peel-loops plt "
    "profile-* reorder-* rtti sanitize-* schedule-* semantic-interposition show-* split-* stack-* "
    "strict-aliasing strict-overflow strict-volatile-bitfields syntax-only test-coverage "
    "toplevel-reorder tree-* unroll-* unwind-tables use-ld=* use-linker-plugin var-tracking* "
    "vectorize visibility* zero-initialized-in-bss";

static const char OPENMP[] = "-fopenmp -fopenmp=* -fiopenmp -qopenmp -qopenmp=* -openmp -xopenmp*";

/* Takes one flag off the words, in its short form and with its value joined to it. NULL if the
 * value is missing. */
static const char *next_flag(struct pool *pool, const strings *words, uint32_t *at)
{
    const char *word = words->at[(*at)++];
    const size_t length = strcspn(word, "=");
    for (uint32_t i = 0; i < LENGTH(long_forms); i++)
        if (!strncmp(word, long_forms[i][0], length) && !long_forms[i][0][length]) {
            word = pool_format(pool, "%s%s", long_forms[i][1], word + length + !!word[length]);
            break;
        }
    if (!word_matches(word, VALUED))
        return word;
    if (*at == words->count)
        return NULL;
    const char *value = words->at[(*at)++];
    return *value ? pool_format(pool, "%s%s", word, value) : "--";
}

static bool is_feature(const char *flag, const char *features)
{
    return !strncmp(flag, "-f", 2) &&
           word_matches(flag + (strncmp(flag, "-fno-", 5) ? 2 : 5), features);
}

/* What a flag that is not known becomes. */
enum stranger { STRANGER_IGNORED, STRANGER_KEPT, STRANGER_FOR_CLANG };

static void select_flag(struct pool *pool, struct flags *flags, const char *flag,
                        enum stranger stranger)
{
    if (word_matches(flag, OPENMP) || !strcmp(flag, "-fno-openmp")) {
        flags->has_openmp = strcmp(flag, "-fno-openmp") != 0;
    } else if (word_matches(flag, "-x*")) {
        flags->language = strcmp(flag, "-xnone") ? flag + 2 : NULL;
    } else if (word_matches(flag, "-include-pch*")) {
        flags->precompiled = flag + strlen("-include-pch");
    } else if (word_matches(flag, HIDING) || word_matches(flag, OUTPUTS)) {
        flags->has_exceptions |= !strcmp(flag, "-fexceptions");
        flags->makes_object |= word_matches(flag, "-c -S");
        flags->only_preprocesses |= word_matches(flag, "-E -M -MM");
    } else if (word_matches(flag, MEANINGFUL) || is_feature(flag, MEANINGFUL_FEATURES)) {
        PUSH(pool, flags->kept, flag);
    } else if (stranger != STRANGER_IGNORED) {
        if (stranger == STRANGER_FOR_CLANG)
            PUSH(pool, flags->kept, "-Xclang");
        PUSH(pool, flags->kept, flag);
    } else if (*flag == '-' && !word_matches(flag, HARMLESS) &&
               !is_feature(flag, HARMLESS_FEATURES)) {
        PUSH(pool, flags->ignored, flag);
    }
}

/* The words that -Wp,A,B or a run of -Xclang A -Xclang B hands on. */
static strings unwrap(struct pool *pool, const strings *words, uint32_t *at)
{
    const char *wrapper = words->at[*at];
    strings inner = {0};
    for (; *at < words->count && word_matches(words->at[*at], "-Wp,*"); ++*at)
        for (const char *part = strchr(words->at[*at], ','); part; part = strchr(part + 1, ','))
            PUSH(pool, inner, pool_format(pool, "%.*s", (int)strcspn(part + 1, ","), part + 1));
    for (; *at < words->count && !strcmp(words->at[*at], wrapper); ++*at)
        if (*at + 1 < words->count)
            PUSH(pool, inner, words->at[++*at]);
    return inner;
}

static void select_words(struct pool *pool, struct flags *flags, const strings *words,
                         enum stranger stranger)
{
    for (uint32_t at = 0; at < words->count;) {
        const char *word = words->at[at];
        if (word_matches(word, "-Wp,* -Xclang -Xpreprocessor")) {
            const bool is_passed = stranger == STRANGER_KEPT && !strcmp(word, "-Xclang");
            const strings inner = unwrap(pool, words, &at);
            select_words(pool, flags, &inner, is_passed ? STRANGER_FOR_CLANG : STRANGER_IGNORED);
            continue;
        }
        const char *flag = next_flag(pool, words, &at);
        if (flag)
            select_flag(pool, flags, flag, stranger);
        else if (stranger == STRANGER_KEPT)
            task_fail(pool_task(pool), FAULT_USAGE, "the compiler flag %s needs a value", word);
        else
            PUSH(pool, flags->ignored, word);
    }
}

void flags_select(struct pool *pool, struct flags *flags, const strings *words,
                  enum flag_origin origin)
{
    select_words(pool, flags, words, origin == FLAGS_OF_USER ? STRANGER_KEPT : STRANGER_IGNORED);
}

bool flags_have(const struct flags *flags, const char *patterns)
{
    for (uint32_t i = 0; i < flags->kept.count; i++)
        if (word_matches(flags->kept.at[i], patterns))
            return true;
    return false;
}

bool flag_is_optional(const char *flag)
{
    return word_matches(flag, "-m* -std=* -O*") && strcmp(flag, "-m32") != 0;
}

bool language_is_c(const char *language)
{
    return word_matches(language, "c i cpp-output");
}
