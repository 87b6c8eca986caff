/* Each function has a load that finds the bytes of an earlier store, though in C no read sees that
 * write, or not on that line. */
#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

struct small {
    int first, second;
};

struct large {
    long cells[8];
};

static long total;
static _Thread_local int own;

static void written_by_the_library(void)
{
    time_t now = 0;
    time(&now);
    total += now > 0;
    int ends[2] = {0, 0};
    sscanf("0 0", "%d %d", &ends[0], &ends[1]);
    total += ends[1];
    errno = 0;
    total += strtol("1", NULL, 10) + errno;
}

static void heap_used_again(void)
{
    long *first = malloc(4 * sizeof *first);
    first[3] = 7;
    free(first);
    struct large *copy = malloc(sizeof *copy);
    long *second = malloc(4 * sizeof *second);
    memcpy(copy, second, 4 * sizeof *second);
    free(second);
    free(copy);
}

static void scope_entered_again(void)
{
    for (int i = 0; i < 2; i++) {
        struct small half, copy;
        half.first = i;
        copy = half;
        half.second = copy.first;
    }
}

static struct large large_result(void)
{
    struct large made;
    made.cells[0] = 1;
    return made;
}

static struct small small_result(int which)
{
    if (which)
        return (struct small){1, 2};
    return (struct small){3, 4};
}

static struct small named_result(int which)
{
    struct small made = {1, 2};
    if (which)
        return made;
    made.first = 3;
    return made;
}

static void changes_its_copy(struct large copy)
{
    total += copy.cells[0];
    copy.cells[0] = 1;
}

static int sum(int count, ...)
{
    va_list numbers;
    va_start(numbers, count);
    int result = va_arg(numbers, int);
    result += va_arg(numbers, int);
    va_end(numbers);
    return result;
}

static void temporaries(void)
{
    struct large large = large_result();
    changes_its_copy(large);
    changes_its_copy(large);
    struct small a, b;
    a = b = small_result(1);
    total += a.first + named_result(1).first + sum(2, 3, 4);
}

static void neighbouring_bits(void)
{
    struct {
        unsigned low : 1, high : 1;
    } bits = {0, 0};
    bits.low = 1;
    bits.high = 1;
    total += bits.low;
}

static void failed_exchange(void)
{
    atomic_int word = 1;
    int expected = 0;
    atomic_compare_exchange_strong(&word, &expected, 2);
    total += word + expected;
}

static void *uses_its_own(void *unused)
{
    total += own;
    own = 0;
    return unused;
}

static void stack_of_an_ended_thread(void)
{
    for (int i = 0; i < 2; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, uses_its_own, NULL);
        pthread_join(thread, NULL);
    }
}

static void statements_of_several_lines(void)
{
    struct small pair = {
        .first = 1,
        .second = 2,
    };
    pair
        .first
        = 3;
    total += pair
                 .first +
             pair.second;
}

int main(void)
{
    written_by_the_library();
    heap_used_again();
    scope_entered_again();
    temporaries();
    neighbouring_bits();
    failed_exchange();
    stack_of_an_ended_thread();
    statements_of_several_lines();
    return total < 0;
}
