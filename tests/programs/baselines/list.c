/* Races in the nodes of two lists, which one generic function makes. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct node {
    struct node *next;
    void *value;
    int visits;
};
static struct node *jobs, *names;

static void push(struct node **list, void *value)
{
    struct node *node = calloc(1, sizeof *node);
    node->next = *list;
    node->value = value;
    *list = node;
}

static void visit(struct node *node)
{
    node->visits++;
}

static void *worker(void *argument)
{
    visit(jobs);
    visit(names);
    jobs->value = argument;
    return NULL;
}

int main(void)
{
    pthread_t thread;
    push(&jobs, NULL);
    push(&names, &thread);
    pthread_create(&thread, NULL, worker, NULL);
    visit(jobs);
    int seen = names->visits;
#ifdef ADDED
    seen += jobs->value != NULL;
#endif
    pthread_join(thread, NULL);
    return seen;
}
