/* Decoding and reading text. */
#include "core/text.h"
#include "tests/support.h"

#include <string.h>

#define BYTES(literal) literal, sizeof literal - 1

/* `text` is what the bytes decode to, or if there is a `cause`, NULL. */
static const struct sample {
    const char *bytes;
    size_t size;
    const char *text, *cause;
} samples[] = {
    {BYTES(""), "", NULL},
    {BYTES("plain text, with \xc3\xa9\r\n"), "plain text, with \xc3\xa9\r\n", NULL},
    {BYTES("\xef\xbb\xbfx"), "x", NULL},
    {BYTES("caf\xe9"), "caf\xc3\xa9", NULL},
    {BYTES("\xe9 \xc3\xa9"), "\xc3\xa9 \xc3\xa9", NULL},
    {BYTES("\xc0\xaf"), "\xc3\x80\xc2\xaf", NULL},
    {BYTES("\xed\xa0\x80"), "\xc3\xad\xc2\xa0\xc2\x80", NULL},
    {BYTES("\xff\xfex\0\xe9\0"), "x\xc3\xa9", NULL},
    {BYTES("\xfe\xff\xd8\x3d\xde\x00"), "\xf0\x9f\x98\x80", NULL},
    {BYTES("i\0n\0t\0"), "int", NULL},
    {BYTES("\0i\0n\0t"), "int", NULL},
    {BYTES("\xff\xfe\0\0x\0\0\0"), "x", NULL},
    {BYTES("\xff\xfex\0y"), NULL, "damaged UTF-16"},
    {BYTES("\xff\xfe\x3d\xd8x\0"), NULL, "damaged UTF-16"},
    {BYTES("\177ELF\2\1\1\0\0\0\0\0"), NULL, "binary"},
    {BYTES("\1\2\3\4\5\6"), NULL, "binary"},
};

/* Reads `path` if there is one, else decodes `sample`. */
struct attempt {
    struct task task;
    const char *path;
    struct sample sample;
    struct text text;
};

static void run_attempt(void *argument)
{
    struct attempt *attempt = argument;
    struct pool *pool = pool_new(&attempt->task);
    attempt->text = attempt->path
                        ? text_read(pool, attempt->path)
                        : text_decode(pool, "name", attempt->sample.bytes, attempt->sample.size);
}

static void expect(const char *path, struct sample sample)
{
    struct attempt attempt = {.path = path, .sample = sample};
    ck_assert_int_eq(task_run(&attempt.task, run_attempt, &attempt), !sample.cause);
    if (sample.cause) {
        ck_assert_int_eq(attempt.task.fault, FAULT_INPUT);
        assert_contains(attempt.task.message, path ? path : "name");
        assert_contains(attempt.task.message, sample.cause);
    } else {
        ck_assert_str_eq(attempt.text.bytes, sample.text);
        ck_assert_uint_eq(attempt.text.size, strlen(sample.text));
        ck_assert_int_eq(attempt.text.is_changed,
                         sample.size != attempt.text.size ||
                             memcmp(sample.bytes, sample.text, sample.size) != 0);
    }
    task_release(&attempt.task);
}

START_TEST(decodes_memory_and_files_alike)
{
    for (uint32_t i = 0; i < LENGTH(samples); i++) {
        expect(NULL, samples[i]);
        expect(scratch_bytes("sample", samples[i].bytes, samples[i].size), samples[i]);
    }
}
END_TEST

START_TEST(says_why_it_cannot_read)
{
    expect(scratch_path("missing"), (struct sample){.cause = "No such file"});
    expect("tests", (struct sample){.cause = "is a folder"});
    expect("/dev/zero", (struct sample){.cause = "binary"});
}
END_TEST

TEST_MAIN("text", decodes_memory_and_files_alike, says_why_it_cannot_read)
