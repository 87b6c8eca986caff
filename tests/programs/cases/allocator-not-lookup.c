/* A look-up that makes what it does not find may return the same block twice. */
#include "prelude.h"

struct entry { struct entry *next; int key; long data[]; };
struct account { int balance, limit; };
static struct entry *buckets[16];
static void *find_or_add(int key, size_t size)
{
    struct entry **bucket = &buckets[key % 16], *entry;
    for (entry = *bucket; entry; entry = entry->next)
        if (entry->key == key)
            return entry->data;
    entry = malloc(sizeof *entry + size);
    entry->key = key;
    entry->next = *bucket;
    *bucket = entry;
    return entry->data;
}
int main(void)
{
    struct account *opened = find_or_add(7, sizeof *opened);
    opened->balance = 100; //: label paid
    opened->limit = 5;
    struct account *found = find_or_add(7, sizeof *found);
    use(found->balance); //: sees heap: paid, (initial)
}
