/* What counts as the same memory, and as an access. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

static struct {
    unsigned low : 1, high : 1, : 0, apart : 1;
} bits;
static struct pair {
    int left, right;
} whole, halves, copy;
static pthread_mutex_t doomed = PTHREAD_MUTEX_INITIALIZER;
static int atomic_only, mixed, *block;
static char text[8];

static void *work(void *unused)
{
    bits.low = 1;    //: race
    whole.right = 1; //: race
    halves.right = 1;
    __atomic_fetch_add(&atomic_only, 1, __ATOMIC_SEQ_CST);
    __atomic_fetch_add(&mixed, 1, __ATOMIC_SEQ_CST); //: race
    sink(*block);                                    //: race heap
    sink(strlen(text));                              //: race text
    strtok(NULL, " ");                               //: race
    pthread_mutex_lock(&doomed);                     //: race doomed
    pthread_mutex_unlock(&doomed);                   //: race doomed
    return unused;
}

int main(void)
{
    pthread_t thread;
    block = calloc(1, sizeof *block);
    pthread_create(&thread, NULL, work, NULL);
    bits.high = 1; //: race
    bits.apart = 1;
    copy = whole; //: race whole
    halves.left = 1;
    __atomic_store_n(&atomic_only, 1, __ATOMIC_SEQ_CST);
    sink(mixed);                    //: race
    free(block);                    //: race heap
    strcpy(text, "x");              //: race text
    strtok(NULL, " ");              //: race
    pthread_mutex_destroy(&doomed); //: race doomed
}
