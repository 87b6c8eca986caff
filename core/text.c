/* Reads text files and decodes them to UTF-8. */
#include "core/text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LARGEST_FILE = 1 << 30,
    READ_SIZE = 1 << 16,
    SAMPLE_SIZE = 4096,
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    AFTER_SURROGATES = 0xe000,
    LAST_CHARACTER = 0x10ffff,
};

struct encoding {
    const char *mark;
    size_t mark_size, width;
    bool is_big_endian;
};

/* UTF-32 comes first because its little-endian mark begins with that of UTF-16. */
static const struct encoding marked[] = {
    {"\xff\xfe\0\0", 4, 4, false}, {"\0\0\xfe\xff", 4, 4, true},  {"\xff\xfe", 2, 2, false},
    {"\xfe\xff", 2, 2, true},      {"\xef\xbb\xbf", 3, 1, false},
};

/* Without a mark, UTF-16 shows as zeros in every other byte, because code is mostly ASCII. */
static struct encoding detect(const unsigned char *bytes, size_t size)
{
    for (uint32_t i = 0; i < LENGTH(marked); i++)
        if (size >= marked[i].mark_size && !memcmp(bytes, marked[i].mark, marked[i].mark_size))
            return marked[i];
    const size_t pairs = MIN(size, SAMPLE_SIZE) / 2;
    size_t little = 0, big = 0;
    for (size_t i = 0; i < pairs; i++) {
        little += bytes[2 * i] && !bytes[2 * i + 1];
        big += !bytes[2 * i] && bytes[2 * i + 1];
    }
    const bool is_wide = size % 2 == 0 && MAX(little, big) * 2 > pairs;
    return (struct encoding){"", 0, is_wide ? 2 : 1, big > little};
}

static char *put_character(char *out, uint32_t code)
{
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[extra] | code >> 6 * extra);
    for (int i = extra - 1; i >= 0; i--)
        *out++ = (char)(0x80 | (code >> 6 * i & 0x3f));
    return out;
}

static bool is_character(uint32_t code)
{
    return code <= LAST_CHARACTER && (code < HIGH_SURROGATE || code >= AFTER_SURROGATES);
}

/* The length of the well-formed UTF-8 sequence at `bytes`, or 0. */
static size_t sequence_length(const unsigned char *bytes, size_t size)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    if (bytes[0] < 0x80)
        return 1;
    const size_t length = 2U + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8 || length > size)
        return 0;
    uint32_t code = bytes[0] & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    return code >= least[length] && is_character(code) ? length : 0;
}

static size_t valid_prefix(const unsigned char *bytes, size_t size)
{
    size_t at = 0;
    while (at < size) {
        uint64_t word = UINT64_MAX;
        if (size - at >= sizeof word)
            memcpy(&word, bytes + at, sizeof word);
        const size_t length =
            word & 0x8080808080808080U ? sequence_length(bytes + at, size - at) : sizeof word;
        if (!length)
            break;
        at += length;
    }
    return at;
}

/* Each byte that is not part of UTF-8 is taken as Latin-1, so a file that mixes the two reads well.
 */
static struct text decode_narrow(struct pool *pool, const unsigned char *bytes, size_t size)
{
    size_t valid = valid_prefix(bytes, size);
    char *const start = pool_resize(pool, NULL, 2 * size - valid + 1);
    char *out = start;
    for (size_t at = 0; at < size; at++, valid = valid_prefix(bytes + at, size - at)) {
        out = mempcpy(out, bytes + at, valid);
        at += valid;
        if (at == size)
            break;
        out = put_character(out, bytes[at]);
    }
    *out = 0;
    return (struct text){start, (size_t)(out - start), (size_t)(out - start) != size};
}

static uint32_t code_unit(const unsigned char *bytes, const struct encoding *encoding)
{
    uint32_t code = 0;
    for (size_t i = 0; i < encoding->width; i++)
        code = code << 8 | bytes[encoding->is_big_endian ? i : encoding->width - 1 - i];
    return code;
}

static struct text decode_wide(struct pool *pool, const char *name, const unsigned char *bytes,
                               size_t size, const struct encoding *encoding)
{
    const size_t width = encoding->width;
    char *const start = pool_resize(pool, NULL, 2 * size + 1);
    char *out = start;
    for (size_t at = 0; at < size; at += width) {
        uint32_t code = size - at >= width ? code_unit(bytes + at, encoding) : UINT32_MAX;
        if (width == 2 && code >= HIGH_SURROGATE && code < LOW_SURROGATE && size - at >= 4) {
            const uint32_t low = code_unit(bytes + at + 2, encoding);
            if (low >= LOW_SURROGATE && low < AFTER_SURROGATES) {
                code = 0x10000 + ((code - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE);
                at += 2;
            }
        }
        if (!is_character(code))
            task_fail(pool_task(pool), FAULT_INPUT,
                      "%s: binary data or damaged UTF-%zu at byte %zu; save the file as UTF-8",
                      name, width * 8, at + encoding->mark_size);
        out = put_character(out, code);
    }
    *out = 0;
    return (struct text){start, (size_t)(out - start), true};
}

static bool is_binary(struct text text)
{
    const size_t sample = MIN(text.size, SAMPLE_SIZE);
    size_t controls = 0;
    for (size_t i = 0; i < sample; i++) {
        const unsigned char byte = (unsigned char)text.bytes[i];
        controls += byte < ' ' && (byte < '\t' || byte > '\r');
    }
    return controls > 2 + sample / 16 || memchr(text.bytes, 0, text.size);
}

struct text text_decode(struct pool *pool, const char *name, const char *bytes, size_t size)
{
    const unsigned char *data = (const unsigned char *)(size ? bytes : "");
    const struct encoding encoding = detect(data, size);
    data += encoding.mark_size;
    size -= encoding.mark_size;
    struct text text = encoding.width == 1 ? decode_narrow(pool, data, size)
                                           : decode_wide(pool, name, data, size, &encoding);
    text.is_changed |= encoding.mark_size > 0;
    if (is_binary(text))
        task_fail(pool_task(pool), FAULT_INPUT, "%s: is a binary file, not text", name);
    return text;
}

struct reading {
    struct pool *pool;
    const char *path;
    int descriptor;
    VEC(char) bytes;
};

static _Noreturn void cannot_read(struct pool *pool, const char *path)
{
    char buffer[128];
    task_fail(pool_task(pool), FAULT_INPUT, "%s: cannot read: %s", path,
              strerror_r(errno, buffer, sizeof buffer));
}

/* No encoding has this many zeros in a row, so an endless device need not be read to its end. */
static bool starts_as_binary(const struct reading *reading)
{
    static const char zeros[8];
    return memmem(reading->bytes.at, MIN(reading->bytes.count, SAMPLE_SIZE), zeros, sizeof zeros);
}

static void read_all(void *argument)
{
    struct reading *reading = argument;
    struct task *task = pool_task(reading->pool);
    struct stat status;
    if (fstat(reading->descriptor, &status))
        cannot_read(reading->pool, reading->path);
    if (S_ISDIR(status.st_mode))
        task_fail(task, FAULT_INPUT, "%s: is a folder, not a file", reading->path);
    for (size_t expected = (size_t)status.st_size;; expected = reading->bytes.count) {
        if (expected > LARGEST_FILE)
            task_fail(task, FAULT_LIMIT, "%s: is larger than the limit of 1 GiB", reading->path);
        if (expected >= reading->bytes.capacity)
            RESERVE(reading->pool, reading->bytes, expected + READ_SIZE);
        const ssize_t got = read(reading->descriptor, reading->bytes.at + reading->bytes.count,
                                 reading->bytes.capacity - reading->bytes.count);
        if (got < 0 && errno != EINTR)
            cannot_read(reading->pool, reading->path);
        reading->bytes.count += (uint32_t)MAX(got, 0);
        if (!got || starts_as_binary(reading))
            return;
        task_check(task);
    }
}

struct text text_read(struct pool *pool, const char *path)
{
    struct task *task = pool_task(pool);
    struct reading reading = {pool, path, open(path, O_RDONLY | O_CLOEXEC), {0}};
    if (reading.descriptor < 0)
        cannot_read(pool, path);
    const bool is_read = task_run(task, read_all, &reading);
    close(reading.descriptor);
    if (!is_read)
        task_fail(task, task->fault, "%s", task->message);
    const struct text text = text_decode(pool, path, reading.bytes.at, reading.bytes.count);
    DROP(pool, reading.bytes);
    return text;
}
