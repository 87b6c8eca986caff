/* What test programs share: a main, scratch files, commands and loading C from a string.
 *
 * Check runs each test in its own process. What these functions return lasts until that ends, and
 * they fail the test rather than return an error. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <check.h>
#include <lockflow.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* A new case in the suite, with a time limit that allows for sanitizers on a busy machine. */
TCase *add_case(Suite *suite, const char *name);

/* Runs and frees the suite, and gives main's result. */
int run_suite(Suite *suite);

/* The main of a program whose tests are all plain: TEST_MAIN("table", adds, grows) */
#define TEST_MAIN(name, ...)                                                                       \
    int main(void)                                                                                 \
    {                                                                                              \
        return run_tests(name, (const TTest *const[]){__VA_ARGS__, NULL});                         \
    }
int run_tests(const char *name, const TTest *const *tests);

const char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A path in this test's own folder, which is removed when the suite ends. */
const char *scratch_path(const char *name);
/* These two write a file there and give its path. */
const char *scratch_file(const char *name, const char *text);
const char *scratch_bytes(const char *name, const void *bytes, size_t size);

const char *file_text(const char *path);

struct outcome {
    int status; /* the exit status, or 128 plus the signal */
    const char *out, *err;
};

/* Runs a shell command in the project's root. $LOCKFLOW is the command under test, $BUILD its
 * folder and $SCRATCH this test's folder, all absolute; $TEST_CFLAGS has the sanitizer's flags. */
struct outcome shell(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Loads C text as the file "test.c". The caller frees the program. */
lf_program *load_text(const char *text);

/* A seeded generator that is the same on every machine. `bound` is not 0. */
uint32_t random_below(uint64_t *state, uint32_t bound);

#define assert_contains(text, part) check_contains(text, part, true, __FILE__, __LINE__)
#define assert_lacks(text, part) check_contains(text, part, false, __FILE__, __LINE__)
void check_contains(const char *text, const char *part, bool wanted, const char *file, int line);

#endif
