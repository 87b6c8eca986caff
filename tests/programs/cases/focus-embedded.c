/* One lock, reached from the outer struct by one thread and from the embedded one by another. */
#include "prelude.h"

struct counter {
    pthread_mutex_t guard;
    int value;
};

struct server {
    int port;
    struct counter requests;
};

struct pair {
    struct counter left, right;
};

static void *from_inner(void *argument)
{
    struct counter *counter = argument;
    pthread_mutex_lock(&counter->guard);
    counter->value = 1;
    counter->value = 2; //: label inner
    pthread_mutex_unlock(&counter->guard);
    return NULL;
}

static void *from_outer(void *argument)
{
    struct server *server = argument;
    pthread_mutex_lock(&server->requests.guard);
    use(server->requests.value); //: sees heap: inner, server
    pthread_mutex_unlock(&server->requests.guard);
    return NULL;
}

static void *crosswise(void *argument)
{
    struct pair *pair = argument;
    pthread_mutex_lock(&pair->left.guard);
    pair->right.value = 3; //: race
    pthread_mutex_unlock(&pair->left.guard);
    return NULL;
}

int main(void)
{
    for (pthread_t thread; any();) {
        struct server *server = calloc(1, sizeof *server); //: label server
        struct pair *pair = calloc(1, sizeof *pair);
        pthread_create(&thread, NULL, from_inner, &server->requests);
        pthread_create(&thread, NULL, from_outer, server);
        pthread_create(&thread, NULL, from_inner, &pair->right);
        pthread_create(&thread, NULL, crosswise, pair);
    }
}
