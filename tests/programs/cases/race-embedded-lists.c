/* Circular lists whose links are embedded in their nodes, with a lock for each list. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);
#include <stddef.h>

#define OUTER(p, type) ((type *)((char *)(p) - offsetof(type, ring)))

struct ring {
    struct ring *next, *prev;
};

struct node {
    int guarded, misguarded;
    struct ring ring;
};

static struct ring heads[4];
static pthread_mutex_t locks[4];

static void add_after(struct ring *head, struct ring *ring)
{
    ring->next = head->next;
    ring->prev = head;
    head->next->prev = ring;
    head->next = ring;
}

static void *work(void *unused)
{
    const int i = choice();
    struct node *node = calloc(1, sizeof *node);
    pthread_mutex_lock(&locks[i]);
    add_after(&heads[i], &node->ring);
    for (struct ring *at = heads[i].next; at != &heads[i]; at = at->next)
        (node = OUTER(at, struct node))->guarded++;
    pthread_mutex_unlock(&locks[i]);
    pthread_mutex_lock(&locks[choice()]);
    node->misguarded++; //: race
    return unused;
}

int main(void)
{
    pthread_t thread;
    for (int i = 0; i < 4; i++)
        heads[i].next = heads[i].prev = &heads[i];
    while (choice())
        pthread_create(&thread, NULL, work, NULL);
}
