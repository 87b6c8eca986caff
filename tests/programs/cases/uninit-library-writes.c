/* Only a call that always writes gives a value. */
#include "prelude.h"
#include <sys/time.h>

void fill(int *);
static void *idle(void *argument) { return argument; }
int main(void)
{
    int scanned, filled, copied, source = 1;
    struct timeval now;
    pthread_mutex_t guard;
    pthread_attr_t attributes;
    pthread_t handle;
    scanf("%d", &scanned);
    use(scanned); //: uninit
    fill(&filled);
    use(filled); //: uninit
    memcpy(&copied, &source, sizeof copied);
    use(copied); //: no uninit
    pthread_mutex_init(&guard, 0);
    pthread_mutex_lock(&guard); //: no uninit
    pthread_attr_init(&attributes);
    pthread_create(&handle, &attributes, idle, 0); //: no uninit
    gettimeofday(&now, 0);
    use(now.tv_sec); //: no uninit
}
