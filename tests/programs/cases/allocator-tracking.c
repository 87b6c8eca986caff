/* An allocator lists its blocks. They stay apart, and a walk of the list reaches each of them. */
#include "prelude.h"

struct record { struct record *next; size_t size; };
struct session { int user, expired; };
static struct record *records;
static void *tracked(size_t size)
{
    struct record *record = malloc(sizeof *record + size);
    record->size = size;
    record->next = records;
    records = record;
    return record + 1;
}
static void wipe_all(void)
{
    for (struct record *record = records; record; record = record->next)
        memset(record + 1, 0, record->size); //: label wiped
}
int main(void)
{
    struct session *admin = tracked(sizeof *admin);
    struct session *guest = tracked(sizeof *guest);
    admin->user = 1;  //: label admin
    guest->user = 2;  //: label guest
    use(admin->user); //: sees heap: admin, (initial)
    if (any())
        wipe_all();
    use(guest->user); //: sees heap: guest, wiped, (initial)
}
