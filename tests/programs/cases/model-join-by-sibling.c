/* One thread joins another that it did not start. */
#include "prelude.h"

static int x;
static pthread_t first;
static void *produce(void *unused) { x = 1; return 0; } //: label made
static void *consume(void *unused)
{
    use(x); //: sees x: initial, made
    pthread_join(first, 0);
    use(x); //: sees x: made
    x = 2;  //: label own
    use(x); //: sees x: own
    return 0;
}
int main(void)
{
    pthread_t second;
    pthread_create(&first, 0, produce, 0);
    pthread_create(&second, 0, consume, 0);
    pthread_join(second, 0);
    use(x); //: sees x: own
}
