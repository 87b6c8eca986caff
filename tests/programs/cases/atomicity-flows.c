/* A stale value gets to its write through locals, arguments, results and library calls. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no atomicity elsewhere
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int by_calls, by_pointer, by_wait, by_library, by_loop;
static struct node {
    struct node *next;
} *head;

static int get(const int *from)
{
    pthread_mutex_lock(&guard);
    int value = *from;
    pthread_mutex_unlock(&guard);
    return value;
}

static void set(int value)
{
    pthread_mutex_lock(&guard);
    by_calls = value; //: atomicity by_calls
    pthread_mutex_unlock(&guard);
}

static void fetch(int *into)
{
    *into = by_pointer;
}

static void pause_briefly(void)
{
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
}

static void *work(void *unused)
{
    int seen, copy, previous = 0;
    set(get(&by_calls) + 1);

    pthread_mutex_lock(&guard);
    fetch(&seen);
    pause_briefly();
    by_pointer = seen * 2; //: atomicity by_pointer

    seen = by_wait;
    pthread_cond_wait(&changed, &guard);
    by_wait = abs(seen); //: atomicity by_wait

    memcpy(&copy, &by_library, sizeof copy);
    struct node *first = head;
    pause_briefly();
    memcpy(&by_library, &copy, sizeof copy); //: atomicity by_library
    head = first->next;                      //: atomicity head
    pthread_mutex_unlock(&guard);

    while (rand()) {
        pthread_mutex_lock(&guard);
        by_loop += previous; //: atomicity by_loop
        previous = by_loop;
        pthread_mutex_unlock(&guard);
    }
    return unused;
}

int main(void)
{
    static struct node only;
    pthread_t thread;
    head = &only;
    for (int i = 0; i < 2; i++)
        pthread_create(&thread, 0, work, 0);
    return 0;
}
