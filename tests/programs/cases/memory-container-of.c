/* A link leads back to the struct that holds it, whichever of its links it is. */
#include "prelude.h"

#define container_of(link, type, member) ((type *)((char *)(link) - offsetof(type, member)))
struct link { struct link *next; };
struct inode { int users; struct link by_age; int dirty; struct link by_hash; };
struct request { long size; struct link queued; int done; };
static struct link aged, hashed, pending;
static void insert(struct link *head, struct link *link)
{
    link->next = head->next;
    head->next = link;
}
int main(void)
{
    struct inode *inode = calloc(1, sizeof *inode);       //: label inode
    struct request *request = calloc(1, sizeof *request); //: label request
    insert(&aged, &inode->by_age);
    insert(&hashed, &inode->by_hash);
    insert(&pending, &request->queued);
    container_of(aged.next, struct inode, by_age)->dirty = 1;     //: label dirty
    container_of(hashed.next, struct inode, by_hash)->users = 2;  //: label users
    container_of(pending.next, struct request, queued)->done = 1; //: label done
    use(inode->dirty);  //: sees heap: dirty, (inode)
    use(inode->users);  //: sees heap: users, (inode)
    use(request->done); //: sees heap: done, (request)
    use(request->size); //: sees heap: request
}
