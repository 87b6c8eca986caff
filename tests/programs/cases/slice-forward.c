/* A forward slice follows data, control and threads, and returns only to the call that it came by.
 */
#include <pthread.h>

extern int input(void);
extern void output(int);

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int published, kept;

static int same(int value)
{
    return value; //: forward-slice
}

static int fetch(void)
{
    return kept; //: forward-slice
}

static void *consume(void *argument)
{
    output(0);                    //: no forward-slice
    pthread_mutex_lock(&guard);   //: forward-slice
    int seen = published;         //: forward-slice
    pthread_mutex_unlock(&guard); //: forward-slice
    if (seen)                     //: forward-slice
        output(1);                //: forward-slice
    output(2);                    //: no forward-slice
    return argument;              //: forward-slice
}

int main(void)
{
    pthread_t thread;
    int secret = input();      //: criterion
    int plain = same(input()); //: no forward-slice
    int hidden = same(secret); //: forward-slice
    output(plain);             //: no forward-slice
    kept = hidden;             //: forward-slice
    output(fetch());           //: forward-slice
    kept = 0;                  //: no forward-slice
    output(fetch());           //: no forward-slice
    pthread_create(&thread, 0, consume, (void *)(long)secret); //: forward-slice
    pthread_mutex_lock(&guard);
    published = hidden; //: forward-slice
    pthread_mutex_unlock(&guard);
    hidden = 0;    //: no forward-slice
    return hidden; //: no forward-slice
}
