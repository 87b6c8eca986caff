/* A slice crosses threads by memory, arguments and results, and keeps what orders it. */
#include <pthread.h>
#include <string.h>

extern long input(void);

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER, aside = PTHREAD_MUTEX_INITIALIZER;
static long total, ticks;

static void enter(void)
{
    pthread_mutex_lock(&guard); //: slice
}

static void *add(void *amount)
{
    long draft = input();         //: no slice
    long size = input();          //: slice
    enter();                      //: slice
    total = draft;                //: no slice
    total = (long)amount;         //: slice
    pthread_mutex_unlock(&guard); //: slice
    pthread_mutex_lock(&aside);   //: no slice
    ticks++;                      //: no slice
    pthread_mutex_unlock(&aside); //: no slice
    return (void *)size;          //: slice
}

static void *tick(void *unused)
{
    ticks++; //: no slice
    return unused;
}

int main(void)
{
    pthread_t adder, ticker;
    void *answer;
    long copy;
    long amount = input();                          //: slice
    pthread_create(&ticker, 0, tick, 0);            //: no slice
    pthread_create(&adder, 0, add, (void *)amount); //: slice
    pthread_join(ticker, 0);                        //: no slice
    pthread_join(adder, &answer);                   //: slice
    memcpy(&copy, &total, sizeof copy);             //: slice
    return (int)(copy + (long)answer);              //: criterion
}
