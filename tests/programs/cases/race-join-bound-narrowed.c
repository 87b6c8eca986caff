/* A joining loop whose bound is a narrowed copy may stop early. */
#include "prelude.h"

static int wide, narrow;

static void *work(void *value)
{
    use(*(int *)value);
    return NULL;
}

int main(void)
{
    pthread_t first[300], second[300];
    const int count = any();
    const long same = count;
    const short fewer = count;
    for (int i = 0; i < count; i++)
        pthread_create(&first[i], NULL, work, &wide);
    for (int i = 0; i < same; i++)
        pthread_join(first[i], NULL);
    wide = 1; //: no race
    for (int i = 0; i < count; i++)
        pthread_create(&second[i], NULL, work, &narrow);
    for (int i = 0; i < fewer; i++)
        pthread_join(second[i], NULL);
    narrow = 1; //: race
}
