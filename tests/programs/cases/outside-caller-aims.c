/* A caller can point an out parameter at a field that it can see, but not into an opaque struct. */
#include "prelude.h"
#include <sys/uio.h>

struct entry { size_t count; char name[8]; }; //: options --library
struct entry *entry_new(size_t more)
{
    return calloc(1, sizeof(struct entry) + more); //: label made
}
char *entry_name(struct entry *entry) { return entry->name; }
void measure(size_t *size) { *size = 1; } //: label measured
void fill(char *text) { *text = 'a'; }    //: label filled
size_t length(struct iovec *vector) { return vector->iov_len; } //: sees outside(struct iovec): measured, initial, (filled)
size_t count(struct entry *entry) { return entry->count; }      //: sees heap: made, (initial)
char letter(struct entry *entry) { return entry->name[0]; }     //: sees heap: made, filled, (initial)
