/* What test programs share: a main, scratch files, commands and loading C from a string. */
#include "tests/support.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TEST_SECONDS = 300 };

static char scratch_root[PATH_MAX];

/* Strings stay reachable from here, so that the leak checker reports only the product's leaks. */
static char **kept;
static size_t kept_count;

static const char *keep(char *text)
{
    char **grown = reallocarray(kept, kept_count + 1, sizeof *kept);
    if (!grown || !text)
        abort();
    kept = grown;
    kept[kept_count++] = text;
    return text;
}

TCase *add_case(Suite *suite, const char *name)
{
    TCase *tests = tcase_create(name);
    tcase_set_timeout(tests, TEST_SECONDS);
    suite_add_tcase(suite, tests);
    return tests;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int run_suite(Suite *suite)
{
    const char *temporary = getenv("TMPDIR"), *build = getenv("BUILD");
    char folder[PATH_MAX];
    snprintf(scratch_root, sizeof scratch_root, "%s/lockflow-test-XXXXXX",
             temporary ? temporary : "/tmp");
    if (!mkdtemp(scratch_root)) {
        perror(scratch_root);
        return EXIT_FAILURE;
    }
    if (realpath(build ? build : "build", folder)) {
        setenv("BUILD", folder, 1);
        setenv("LOCKFLOW", formatted("%s/lockflow", folder), 1);
    }
    /* Status 1, the sanitizers' default, would pass for a run with findings. */
    setenv("ASAN_OPTIONS", "exitcode=99", 0);
    setenv("UBSAN_OPTIONS", "exitcode=99:print_stacktrace=1", 0);

    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    const bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    nftw(scratch_root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

int run_tests(const char *name, const TTest *const *tests)
{
    Suite *suite = suite_create(name);
    for (; *tests; tests++)
        tcase_add_test(add_case(suite, (*tests)->name), *tests);
    return run_suite(suite);
}

static const char *format_list(const char *format, va_list arguments)
{
    char *text;
    return keep(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

const char *formatted(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = format_list(format, arguments);
    va_end(arguments);
    return text;
}

static const char *scratch_folder(void)
{
    const char *folder = formatted("%s/%d", scratch_root, (int)getpid());
    mkdir(folder, 0700);
    return folder;
}

const char *scratch_path(const char *name)
{
    return formatted("%s/%s", scratch_folder(), name);
}

const char *scratch_bytes(const char *name, const void *bytes, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    ck_assert_msg(file, "cannot create %s", path);
    const size_t written = fwrite(bytes, 1, size, file);
    ck_assert_msg(fclose(file) == 0 && written == size, "cannot write %s", path);
    return path;
}

const char *scratch_file(const char *name, const char *text)
{
    return scratch_bytes(name, text, strlen(text));
}

const char *file_text(const char *path)
{
    FILE *file = fopen(path, "rb");
    ck_assert_msg(file, "cannot open %s", path);
    char *text = NULL;
    size_t size = 0;
    const bool is_empty = getdelim(&text, &size, '\0', file) < 0;
    fclose(file);
    if (!is_empty)
        return keep(text);
    free(text);
    return "";
}

struct outcome shell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *words[] = {"sh", "-c", format_list(format, arguments), NULL};
    va_end(arguments);
    const char *out = formatted("%s.out", scratch_folder());
    const char *err = formatted("%s.err", scratch_folder());
    setenv("SCRATCH", scratch_folder(), 1);

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, 0, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, 1, out, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_addopen(&files, 2, err, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    pid_t child;
    int status;
    ck_assert_int_eq(posix_spawnp(&child, "sh", &files, NULL, (char *const *)words, environ), 0);
    posix_spawn_file_actions_destroy(&files);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    return (struct outcome){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                            file_text(out), file_text(err)};
}

lf_program *load_text(const char *text)
{
    const lf_source source = {"test.c", text, strlen(text)};
    const lf_options options = {.size = sizeof options, .sources = &source, .source_count = 1};
    lf_error error;
    lf_program *program = lf_load(&options, &error);
    ck_assert_msg(program, "%s", error.message);
    return program;
}

uint32_t random_below(uint64_t *state, uint32_t bound)
{
    uint64_t mixed = *state += 0x9e3779b97f4a7c15U; /* SplitMix64 */
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebU;
    return (uint32_t)((mixed ^ mixed >> 31) % bound);
}

void check_contains(const char *text, const char *part, bool wanted, const char *file, int line)
{
    ck_assert_msg((strstr(text, part) != NULL) == wanted, "%s:%d: %s \"%.300s\" in:\n%.3000s", file,
                  line, wanted ? "expected" : "did not expect", part, text);
}
