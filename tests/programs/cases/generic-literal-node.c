/* Nodes that are filled from a compound literal keep each list's items apart. */
#include "prelude.h"

struct node { struct node *next; void *value; };
static int user, group;
static void push(struct node **list, void *value)
{
    struct node *node = malloc(sizeof *node);
    *node = (struct node){*list, value};
    *list = node;
}
int main(void)
{
    struct node *users = NULL, *groups = NULL;
    push(&users, &user);
    push(&groups, &group);
    *(int *)users->value = 1;
    use(group); //: sees group: initial
}
