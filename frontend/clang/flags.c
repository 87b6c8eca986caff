/* Picks out the compiler flags that bear on what the source means. */
#include "frontend/clang/unit.h"

#include <ctype.h>
#include <string.h>

enum shape {
    EXACT,
    PREFIX,
    VALUED, /* its value is joined to it or is the next word */
};

enum verdict { KEEP, DROP, UNWRAP };

/* The first match decides. A build's other flags are dropped, so that nothing is written or loaded
 * and gcc's own do no harm; the user's others are kept. */
static const struct rule {
    const char *flag;
    enum shape shape;
    enum verdict verdict;
} rules[] = {
    /* Fortified headers hide library calls behind wrappers. */
    {"-D_FORTIFY_SOURCE", PREFIX, DROP},
    /* With these, pthread_cleanup_push takes a form that does not show cancellation. */
    {"-fexceptions", EXACT, DROP},
    {"-fnon-call-exceptions", EXACT, DROP},
    {"-fopenmp", EXACT, KEEP}, /* only to be reported */
    {"-fopenmp", PREFIX, DROP},
    {"-Wp,", PREFIX, UNWRAP},
    {"-Xclang", EXACT, UNWRAP},
    {"-Xpreprocessor", EXACT, UNWRAP},
    {"-include-pch", VALUED, DROP},
    {"-D", VALUED, KEEP},
    {"-U", VALUED, KEEP},
    {"-I", VALUED, KEEP},
    {"-include", VALUED, KEEP},
    {"--include=", PREFIX, KEEP},
    {"-imacros", VALUED, KEEP},
    {"-isystem", VALUED, KEEP},
    {"-iquote", VALUED, KEEP},
    {"-idirafter", VALUED, KEEP},
    {"-iprefix", VALUED, KEEP},
    {"-iwithprefixbefore", VALUED, KEEP},
    {"-iwithprefix", VALUED, KEEP},
    {"-isysroot", VALUED, KEEP},
    {"--sysroot", VALUED, KEEP},
    {"-target", VALUED, KEEP},
    {"--target=", PREFIX, KEEP},
    {"-nostdinc", EXACT, KEEP},
    {"-undef", EXACT, KEEP},
    {"-std=", PREFIX, KEEP},
    {"--std=", PREFIX, KEEP},
    {"-ansi", EXACT, KEEP},
    {"-trigraphs", EXACT, KEEP},
    {"-pthread", EXACT, KEEP},
    {"-O", PREFIX, KEEP},
    {"-mllvm", VALUED, DROP},
    {"-m", PREFIX, KEEP},
    {"-fsigned-char", EXACT, KEEP},
    {"-funsigned-char", EXACT, KEEP},
    {"-fno-signed-char", EXACT, KEEP},
    {"-fshort-enums", EXACT, KEEP},
    {"-fshort-wchar", EXACT, KEEP},
    {"-fpack-struct", PREFIX, KEEP},
    {"-fms-extensions", EXACT, KEEP},
    {"-fgnu89-inline", EXACT, KEEP},
    {"-ffreestanding", EXACT, KEEP},
    {"-fno-builtin", PREFIX, KEEP},
    {"-fno-asm", EXACT, KEEP},
    {"-fasm", EXACT, KEEP},
    {"-fblocks", EXACT, KEEP},
    {"-fPIC", EXACT, KEEP},
    {"-fpic", EXACT, KEEP},
    {"-o", VALUED, DROP},
    {"-x", VALUED, DROP},
    {"-c", EXACT, DROP},
    {"-S", EXACT, DROP},
    {"-E", EXACT, DROP},
    {"-v", EXACT, DROP},
    {"-MF", VALUED, DROP},
    {"-MT", VALUED, DROP},
    {"-MQ", VALUED, DROP},
    {"-MJ", VALUED, DROP},
    {"-M", PREFIX, DROP},
    {"-W", PREFIX, DROP},
    {"-pedantic", PREFIX, DROP},
    {"-save-temps", PREFIX, DROP},
    {"--save-temps", PREFIX, DROP},
    {"-ftime-trace", PREFIX, DROP},
    {"--serialize-diagnostics", VALUED, DROP},
    {"--param", VALUED, DROP},
    {"-Xlinker", VALUED, DROP},
    {"-Xassembler", VALUED, DROP},
    {"-l", VALUED, DROP},
    {"-L", VALUED, DROP},
};

static const struct rule *rule_for(const char *word)
{
    for (uint32_t i = 0; i < LENGTH(rules); i++) {
        const size_t length = strlen(rules[i].flag);
        if (!strncmp(word, rules[i].flag, length) && (rules[i].shape != EXACT || !word[length]))
            return &rules[i];
    }
    return NULL;
}

/* -Wp,-DX,-MD,file holds flags for the preprocessor, of which only some are wanted. */
static void select_listed(struct pool *pool, strings *flags, const char *list)
{
    strings words = {0};
    for (const char *at = strchr(list, ','); at; at = strchr(at + 1, ','))
        PUSH(pool, words, pool_format(pool, "%.*s", (int)strcspn(at + 1, ","), at + 1));
    flags_select(pool, flags, words.at, words.count, FLAGS_OF_BUILD);
}

void flags_select(struct pool *pool, strings *flags, const char *const *words, uint32_t count,
                  enum flag_origin origin)
{
    for (uint32_t i = 0; i < count; i++) {
        const char *word = words[i], *value = NULL;
        const struct rule *rule = rule_for(word);
        if (rule && rule->verdict == UNWRAP) {
            select_listed(pool, flags, word);
            continue;
        }
        if (rule && rule->shape == VALUED && !strcmp(word, rule->flag)) {
            const struct rule *next = i + 1 < count ? rule_for(words[i + 1]) : NULL;
            i += next && next->verdict == UNWRAP ? 2 : 1;
            if (i >= count && origin == FLAGS_OF_USER)
                task_fail(pool_task(pool), FAULT_USAGE, "the compiler flag %s needs a value", word);
            if (i >= count)
                return;
            value = words[i];
        }
        if (rule ? rule->verdict == DROP : origin == FLAGS_OF_BUILD)
            continue;
        PUSH(pool, *flags, word);
        if (value)
            PUSH(pool, *flags, value);
    }
}

bool flag_is_optional(const char *flag)
{
    return (!strncmp(flag, "-m", 2) && strcmp(flag, "-m32") != 0) || !strncmp(flag, "-std=", 5) ||
           !strncmp(flag, "--std=", 6) || !strncmp(flag, "-O", 2);
}

/* Copies one word to `out`, and gives the position after it. */
static const char *unquote(const char *at, char *out)
{
    for (char quote = 0; *at && (quote || !isspace((unsigned char)*at)); at++) {
        if (*at == '\\' && at[1] && quote != '\'' && (!quote || strchr("\"\\$`\n", at[1]))) {
            if (*++at != '\n')
                *out++ = *at;
        } else if (quote ? *at == quote : *at == '"' || *at == '\'') {
            quote = (char)(quote ? 0 : *at);
        } else {
            *out++ = *at;
        }
    }
    *out = 0;
    return at;
}

void split_words(struct pool *pool, strings *words, const char *line)
{
    char *out = pool_alloc(pool, strlen(line) + 1, 1);
    for (line += strspn(line, " \t\r\n\f\v"); *line; line += strspn(line, " \t\r\n\f\v")) {
        line = unquote(line, out);
        PUSH(pool, *words, out);
        out += strlen(out) + 1;
    }
}
