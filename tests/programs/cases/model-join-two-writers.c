/* After both joins either write may be last, and a later thread sees only those. */
#include "prelude.h"

static int x;
static void *a(void *unused) { x = 1; return 0; } //: label a
static void *b(void *unused) { x = 2; return 0; } //: label b
static void *later(void *unused) { use(x); return 0; } //: sees x: a, b
int main(void)
{
    pthread_t handles[3];
    x = 0;
    pthread_create(&handles[0], 0, a, 0);
    pthread_create(&handles[1], 0, b, 0);
    pthread_join(handles[0], 0);
    use(x); //: sees x: a, b
    pthread_join(handles[1], 0);
    use(x); //: sees x: a, b
    pthread_create(&handles[2], 0, later, 0);
}
