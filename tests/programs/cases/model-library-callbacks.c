/* The C library calls back with pointers into what it was given. */
#include "prelude.h"
#include <search.h>

struct record { int key, hits; };
static struct record entries[4], wanted;
static int x, y, *pointers[2] = {&x, &y};
static int compare(const void *key, const void *entry)
{
    use(((const struct record *)key)->key);     //: sees wanted: wanted
    return ((const struct record *)entry)->key; //: sees entries: initial
}
static int by_address(const void *a, const void *b) { return any(); }
int main(void)
{
    wanted.key = 1; //: label wanted
    struct record *found = bsearch(&wanted, entries, 4, sizeof *entries, compare);
    found->hits = 1;      //: label hit
    use(entries[2].hits); //: sees entries: initial, hit
    qsort(pointers, 2, sizeof *pointers, by_address);
    *pointers[0] = 1; //: label sorted
    use(y);           //: sees y: initial, sorted
    void *root = 0;
    int key = 0; //: label key
    tsearch(&key, &root, by_address);
    **(int **)tfind(&key, &root, by_address) = 1; //: label found
    use(key);                                     //: sees key: found, (key)
}
