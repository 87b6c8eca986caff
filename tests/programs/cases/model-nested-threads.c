/* A grandchild outlives its parent unless that joins it. */
#include "prelude.h"

static int kept, loose;
static void *tidy(void *unused) { kept = 1; return 0; } //: label tidy
static void *stray(void *unused)
{
    use(kept); //: sees kept: tidy, own
    loose = 1; //: label stray
    return 0;
}
static void *parent(void *unused)
{
    pthread_t handle;
    pthread_create(&handle, 0, tidy, 0);
    pthread_join(handle, 0);
    pthread_create(&handle, 0, stray, 0);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, parent, 0);
    pthread_join(handle, 0);
    use(kept);  //: sees kept: tidy
    kept = 2;   //: label own
    loose = 2;  //: label own
    use(kept);  //: sees kept: own
    use(loose); //: sees loose: own, stray
}
