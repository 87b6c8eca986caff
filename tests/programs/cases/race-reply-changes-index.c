/* What a block held when it was handed over is not known when it comes back. */
#include "prelude.h"

struct request {
    int shard;
};

static pthread_mutex_t guard, shards[2];
static struct request *asked, *answered;
static int totals[2];

static void put(struct request **slot, struct request *request)
{
    pthread_mutex_lock(&guard);
    *slot = request;
    pthread_mutex_unlock(&guard);
}

static struct request *take(struct request **slot)
{
    for (;;) {
        pthread_mutex_lock(&guard);
        struct request *request = *slot;
        *slot = NULL;
        pthread_mutex_unlock(&guard);
        if (request)
            return request;
    }
}

static void *serve(void *unused)
{
    struct request *request = take(&asked);
    request->shard = 1;
    put(&answered, request);
    const int shard = any();
    pthread_mutex_lock(&shards[shard]);
    totals[shard]++; //: race
    pthread_mutex_unlock(&shards[shard]);
    return NULL;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, serve, NULL);
    const int shard = any();
    struct request *request = malloc(sizeof *request);
    request->shard = shard;
    put(&asked, request);
    request = take(&answered);
    pthread_mutex_lock(&shards[shard]);
    totals[request->shard]++; //: race
    pthread_mutex_unlock(&shards[shard]);
}
