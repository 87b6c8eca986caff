/* Nodes from one place are many; a write to one hides none. */
#include "prelude.h"

struct node { struct node *next; int value, key; };
static struct node *head;
static pthread_mutex_t guard;
static void *push(void *unused)
{
    struct node *node = malloc(sizeof *node);
    node->value = 1; //: label made
    node->key = 1;
    pthread_mutex_lock(&guard);
    node->next = head;
    head = node; //: label pushed
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    while (any())
        pthread_create(&handle, 0, push, 0);
    pthread_mutex_lock(&guard);
    for (struct node *node = head; node; node = node->next) { //: sees head: initial, pushed
        use(node->value); //: sees heap: made, (initial), (changed)
        node->value = 2;  //: label changed
    }
}
