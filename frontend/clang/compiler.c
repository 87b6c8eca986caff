/* Finds the compiler in a build's command, and what its name and place imply. It is never run. */
#include "frontend/clang/unit.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char ARCHITECTURES[] =
    "aarch64* alpha amd64 arc arm* avr bpf* csky h8300 hexagon hppa* i386 i486 i586 i686 "
    "loongarch* "
    "m68k microblaze* mips* msp430 nios2 or1k powerpc* ppc* riscv* rl78 rx s390* sh sh4 sparc* "
    "thumb* tricore wasm* x86_64 xtensa";

/* A program's name without its folder, version and variant: arm-none-eabi-gcc. */
static char *plain_name(struct pool *pool, const char *path)
{
    const char *slash = strrchr(path, '/');
    char *name = pool_format(pool, "%s", slash ? slash + 1 : path);
    if (word_matches(path_extension(name), "exe real"))
        *strrchr(name, '.') = 0;
    for (char *dash; (dash = strrchr(name, '-')) &&
                     (isdigit((unsigned char)dash[1]) || word_matches(dash, "-posix -win32 -mp"));)
        *dash = 0;
    return name;
}

static const char *driver_of(const char *name)
{
    const char *dash = strrchr(name, '-');
    return dash ? dash + 1 : name;
}

static bool is_compiler(struct pool *pool, const char *word)
{
    const char *driver = driver_of(plain_name(pool, word));
    const size_t length = strlen(driver);
    if (*word == '-' || strchr(word, '=') || strchr(driver, '.') ||
        word_matches(driver, "distcc icecc"))
        return false;
    return word_matches(driver, "clang armclang cl icx c89 c99 c++ g++ clang++") ||
           (length >= 2 && !strcmp(driver + length - 2, "cc"));
}

static bool ends_command(const char *word)
{
    return word_matches(word, "&& || ; |");
}

/* Appends the flags for gcc that mean what one for Microsoft's compiler does. */
static void translate(struct pool *pool, strings *words, const char *word)
{
    static const char *const forms[][2] = {
        {"D", "-D"},
        {"U", "-U"},
        {"I", "-I"},
        {"FI", "-include"},
        {"imsvc", "-isystem"},
        {"external:I", "-isystem"},
        {"std:", "-std="},
        {"Zp", "-fpack-struct="},
        {"J", "-funsigned-char"},
        {"TP", "-xc++"},
        {"TC", "-xc"},
        {"clang:", ""},
    };
    const bool is_flag = *word == '-' || (*word == '/' && !strchr(word + 1, '/'));
    for (uint32_t i = 0; *word && strchr("-/", *word) && i < LENGTH(forms); i++) {
        const size_t length = strlen(forms[i][0]);
        if (!strncmp(word + 1, forms[i][0], length)) {
            PUSH(pool, *words, pool_format(pool, "%s%s", forms[i][1], word + 1 + length));
            return;
        }
    }
    if (is_flag && word_matches(word + 1, "openmp*"))
        PUSH(pool, *words, "-fopenmp");
    else if (!is_flag)
        PUSH(pool, *words, word);
    else if (!word_matches(word + 1, "EH* F* G* M* O* RTC* W* Z7 Zi w* showIncludes utf-8"))
        PUSH(pool, *words, pool_format(pool, "-%s", word + 1));
}

struct compiler_call compiler_call_in(struct pool *pool, const strings *words)
{
    uint32_t first = 0;
    while (first < words->count && !is_compiler(pool, words->at[first]))
        first++;
    struct compiler_call call = {first < words->count ? words->at[first] : NULL, {0}};
    first = call.compiler ? first + 1 : 1;
    for (uint32_t i = first; i < words->count && !(call.compiler && ends_command(words->at[i]));
         i++)
        PUSH(pool, call.arguments, words->at[i]);
    return call;
}

strings compiler_words(struct pool *pool, const struct compiler_call *call, const char *directory)
{
    const strings words = expand_words(pool, call->arguments.at, call->arguments.count, directory);
    if (!call->compiler || strcmp(driver_of(plain_name(pool, call->compiler)), "cl") != 0)
        return words;
    strings translated = {0};
    for (uint32_t i = 0; i < words.count; i++)
        translate(pool, &translated, words.at[i]);
    return translated;
}

bool compiler_is_for_cxx(struct pool *pool, const char *compiler)
{
    return compiler && strstr(driver_of(plain_name(pool, compiler)), "++");
}

/* Where a program is, with links resolved; NULL if it is not found. */
static const char *locate(struct pool *pool, const char *program, const char *directory)
{
    if (strchr(program, '/'))
        return path_resolve(pool, directory, program);
    for (const char *at = getenv("PATH"); at && *at; at += *at == ':') {
        const size_t length = strcspn(at, ":");
        const char *path = pool_format(pool, "%.*s/%s", (int)length, at, program);
        if (!access(path, X_OK))
            return path_resolve(pool, NULL, path);
        at += length;
    }
    return NULL;
}

/* A toolchain keeps its C library in a folder beside `bin` that is named for the target. */
static void find_headers(struct pool *pool, struct toolchain *toolchain, const char *program,
                         const char *triple)
{
    static const char *const folders[] = {"include", "libc/usr/include", "sysroot/usr/include"};
    for (uint32_t i = 0; program && i < LENGTH(folders); i++) {
        const char *folder =
            pool_format(pool, "%.*s/../%s/%s", (int)(strrchr(program, '/') - program), program,
                        triple, folders[i]);
        if (!access(folder, F_OK))
            PUSH(pool, toolchain->headers, path_resolve(pool, NULL, folder));
    }
}

struct toolchain toolchain_of(struct pool *pool, const char *compiler, const char *directory)
{
    struct toolchain toolchain = {0};
    if (!compiler)
        return toolchain;
    const char *name = plain_name(pool, compiler), *driver = driver_of(name);
    if (!strcmp(driver, "cl"))
        toolchain.target = "x86_64-pc-windows-msvc";
    if (driver == name ||
        !word_matches(pool_format(pool, "%.*s", (int)strcspn(name, "-"), name), ARCHITECTURES))
        return toolchain;
    const char *triple = pool_format(pool, "%.*s", (int)(driver - name - 1), name);
    toolchain.target = word_matches(triple, "riscv-*") ? "riscv32-none-elf" : triple;
    toolchain.has_short_enums = !strcmp(driver, "gcc") && word_matches(triple, "arm*") &&
                                strstr(triple, "eabi") && !strstr(triple, "linux");
    find_headers(pool, &toolchain, locate(pool, compiler, directory), triple);
    return toolchain;
}
