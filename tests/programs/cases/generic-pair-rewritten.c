/* A thread may load a function from one pair and the argument from the next. */
#include "prelude.h"

typedef void *(*routine)(void *);

struct start {
    routine body;
    void *argument;
};

static int left_total, right_total;

static void *left(void *at_total)
{
    *(int *)at_total = 1;
}

static void *right(void *unused)
{
}

static void *trampoline(void *argument)
{
    struct start *start = argument;
    start->body(start->argument);
}
static struct start common;

static pthread_t launch(routine body, void *argument)
{
    pthread_t handle;
    struct start *start = &common;
    start->body = body;
    start->argument = argument;
    pthread_create(&handle, 0, trampoline, start);
}

int main(void)
{
    pthread_t a = launch(left, &right_total), b = launch(right, &left_total);
    use(left_total); //: race left_total
}
