/* In a library, a lock in a caller's object may be one of many. */
#include "prelude.h"

struct object { pthread_mutex_t guard; }; //: options --library
static int x;
void update(struct object *object)
{
    pthread_mutex_lock(&object->guard);
    use(x); //: sees x: initial, inside, last
    x = 1;  //: label inside
    x = 2;  //: label last
    pthread_mutex_unlock(&object->guard);
}
