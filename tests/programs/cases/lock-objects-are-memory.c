/* Locks, conditions and attributes are read by the calls that use them. */
#include "prelude.h"

struct queue {
    pthread_mutex_t made, forgotten;
};

static pthread_cond_t changed;
static pthread_attr_t attributes;

static void *work(void *unused)
{
    pthread_cond_broadcast(&changed);              //: race
    pthread_attr_setguardsize(&attributes, 4096); //: race
    return NULL;
}

int main(void)
{
    pthread_t thread;
    struct queue *queue = malloc(sizeof *queue);
    pthread_mutex_init(&queue->made, NULL);
    pthread_mutex_lock(&queue->made);      //: no uninit
    pthread_mutex_lock(&queue->forgotten); //: uninit
    pthread_create(&thread, NULL, work, NULL);
    pthread_cond_destroy(&changed);    //: race
    pthread_attr_destroy(&attributes); //: race
}
