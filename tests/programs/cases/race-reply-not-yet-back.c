/* To empty a slot that may be empty does not bring a block back. */
#include "prelude.h"

typedef void *(*routine)(void *);

struct note {
    int index;
};
static struct note *request, *reply;
static pthread_mutex_t m, locks[2];

static void *router(void *unused)
{
    struct note *note;
    pthread_mutex_lock(&m);
    note = request;
    request = 0;
    note->index = 1 - note->index; //: race
    reply = note;
}

static void *sender(void *unused)
{
    int index = any();
    struct note *note = malloc(sizeof *note);
    note->index = index;
    pthread_mutex_lock(&m);
    request = note;
    pthread_mutex_unlock(&m);
    struct note *back;
    pthread_mutex_lock(&m);
    back = reply;
    reply = 0;
    pthread_mutex_unlock(&m);
    pthread_mutex_unlock(&locks[note->index]);
}

int main(void)
{
    pthread_t a;
    pthread_create(&a, 0, router, 0);
    sender(0);
}
