/* To replace null takes no block out of a slot. */
#include "prelude.h"

typedef void *(*routine)(void *);

struct config {
    int value;
};
static struct config *root;
static pthread_mutex_t m;

static void *reader(void *unused)
{
    struct config *seen;
    pthread_mutex_lock(&m);
    seen = root;
    use(seen->value); //: race
}

static void *writer(void *unused)
{
    struct config *made = malloc(sizeof *made);
    pthread_mutex_lock(&m);
    root = root ? root : made;
    pthread_mutex_unlock(&m);
    made->value = 2; //: race
}

int main(void)
{
    pthread_t a, b;
    pthread_create(&a, 0, reader, 0);
    pthread_create(&b, 0, writer, 0);
}
