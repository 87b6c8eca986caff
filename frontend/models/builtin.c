/* Embeds the files of the built-in table of models. Paths are from the project's root. */
#include "frontend/models/library_parse.h"

/* clang-format off */
#define TOPICS(X)                                                                                  \
    X(bzip2) X(compiler) X(curses) X(glib) X(libevent) X(lua) X(lzma) X(math) X(memory)            \
    X(network) X(openssl) X(pcre) X(stdio) X(system) X(threads) X(uuid) X(zlib)
/* clang-format on */

#define EMBED(topic)                                                                               \
    __asm__(".pushsection .rodata\n"                                                               \
            ".global " #topic "_models\n"                                                          \
            ".hidden " #topic "_models\n" #topic "_models:\n"                                      \
            ".incbin \"frontend/models/" #topic ".models\"\n"                                      \
            ".byte 0\n"                                                                            \
            ".popsection");                                                                        \
    extern const char topic##_models[] __attribute__((visibility("hidden")));

#define ROW(topic) {"frontend/models/" #topic ".models", topic##_models},

TOPICS(EMBED)

const struct builtin_models builtin_models[] = {TOPICS(ROW){NULL, NULL}};
