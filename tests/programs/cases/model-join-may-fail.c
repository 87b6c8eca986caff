/* A join that only tries, or that is skipped, orders nothing. */
#include "prelude.h"

int pthread_tryjoin_np(pthread_t, void **);
static int x, y;
static void *a(void *unused) { x = 1; return 0; } //: label a
static void *b(void *unused) { y = 1; return 0; } //: label b
int main(void)
{
    pthread_t first, second;
    pthread_create(&first, 0, a, 0);
    pthread_create(&second, 0, b, 0);
    if (pthread_tryjoin_np(first, 0) == 0)
        use(x); //: sees x: a, (initial)
    else
        use(x); //: sees x: initial, a
    if (any())
        pthread_join(second, 0);
    use(y); //: sees y: initial, b
}
