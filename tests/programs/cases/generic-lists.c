/* Two lists of void * come from one constructor and hold the same type. Their items stay apart. */
#include "prelude.h"

struct node { struct node *next; void *value; };
struct list { struct node *head; size_t length; };
struct client { int state; };
static struct client ready, blocked;
static struct list *list_new(void) { return calloc(1, sizeof(struct list)); }
static void list_push(struct list *list, void *value)
{
    struct node *node = malloc(sizeof *node);
    node->value = value;
    node->next = list->head;
    list->head = node;
    list->length++;
}
static void *list_first(const struct list *list) { return list->head->value; }
int main(void)
{
    struct list *readers = list_new();
    struct list *waiters = list_new();
    list_push(readers, &ready);
    list_push(waiters, &blocked);
    ((struct client *)list_first(readers))->state = 1; //: label served
    struct client *waiter = waiters->head->value;
    waiter->state = 2;  //: label woken
    use(ready.state);   //: sees ready: served, (initial)
    use(blocked.state); //: sees blocked: woken, (initial)
}
