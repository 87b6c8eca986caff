/* Reads of many shapes, for the wording of answers. The tests name its lines by number. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct pair {
    int left, right;
};
struct node {
    pthread_mutex_t guard;
    int count;
    union {
        struct node *next;
        long tag;
    };
};

#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define CLEAR(p) ((p).left = 0, (p).right = 0)

void inspect(struct node *node);
struct node *first_of(struct node **all) { return *all; }

static void *worker(void *argument)
{
    struct node *own = argument;
    pthread_mutex_lock(&own->guard);
    own->count = 1;
    pthread_mutex_unlock(&own->guard);
    return NULL;
}

int main(int count, char **words)
{
    struct node *all[3], **cursor = all;
    all[0] = malloc(sizeof **all);
    all[1] = malloc(sizeof **all);
    all[2] = malloc(sizeof **all);
    struct node *node = all[count];
    pthread_t thread;
    pthread_create(&thread, NULL, worker, node);
    int *counter = &node->count;
    if (count == 1) memset(node, 0, sizeof *node);
    if (count == 2) ((char *)node)[count] = 0;
    if (count == 3) *counter = 3;
    if (count == 4) free(node);
    if (count == 5) inspect(node);
    if (count == 6) inspect(node);
    if (count == 7) inspect(node);
    if (count == 8) node->count = 8;
    int sum = node->count;
    struct pair pair, copy;
    CLEAR(pair);
    if (count) pair.right = 2;
    copy = pair;
    sum += LARGER(copy.left, pair.right);
    char buffer[16] = {0}, *text = buffer;
    memcpy(&sum, text, sizeof sum);
    sum += (*cursor)->next->count;
    sum += first_of(all)->count + ((struct pair *)(text + 8 - count))->left;
    return sum + (words != NULL);
}
