/* A create whose result is tested may fail; it then starts no thread and sets no handle. */
#include "prelude.h"

static int fallback, ignored;

static void *work(void *count)
{
    ++*(int *)count;
    return NULL;
}

int main(void)
{
    pthread_t first, second, third;
    const int error = pthread_create(&first, NULL, work, &fallback);
    if (error)
        fallback++; //: no race
    else
        pthread_join(first, NULL); //: no uninit
    pthread_create(&second, NULL, work, &ignored);
    ignored++;                  //: race
    pthread_join(second, NULL); //: no uninit
    if (pthread_create(&third, NULL, work, &ignored))
        perror("create");
    pthread_join(third, NULL); //: uninit
}
