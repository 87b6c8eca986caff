/* Broken variants that reach a lock, block or number under another name. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

struct box {
    pthread_mutex_t guard;
    int released, handed, recursed, jumped, indirect, waited, kept, copied, varied, skipped;
};

static pthread_cond_t signal_ = PTHREAD_COND_INITIALIZER;
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static struct box boxes[4];
static struct holder {
    struct box *box;
} shown;
static int wrapped[8], restarted[8], bumped[9];

static void release_any(void)
{
    pthread_mutex_unlock(&boxes[choice()].guard);
}

static void release_deep(struct box *box, int depth)
{
    if (depth > 0)
        release_deep(box, depth - 1);
    else
        pthread_mutex_unlock(&box->guard);
}

static void leave_alone(struct box *box)
{
    sink(box != NULL);
}
static void release(struct box *box)
{
    pthread_mutex_unlock(&box->guard);
}

static void locks(struct box *box, struct box *other)
{
    pthread_mutex_lock(&box->guard);
    release_any();
    box->released++; //: race
    pthread_mutex_lock(&box->guard);
    release_deep(box, choice());
    box->recursed++; //: race
    pthread_mutex_lock(&box->guard);
    (choice() ? release : leave_alone)(box);
    box->indirect++; //: race
    pthread_mutex_lock(&other->guard);
    pthread_cond_wait(&signal_, &other->guard);
    other->waited++;
    for (struct box *at = other; choice(); at++)
        at->jumped++; //: race
    struct box *either = choice() ? other : box;
    release(either);
    other->handed++; //: race
    if (pthread_mutex_trylock(&box->guard) != 0)
        sink(0);
    box->skipped++; //: race
}

static void show(struct holder holder)
{
    pthread_mutex_lock(&guard);
    shown = holder;
    pthread_mutex_unlock(&guard);
}

static void show_any(int count, ...)
{
    __builtin_va_list list;
    __builtin_va_start(list, count);
    show((struct holder){__builtin_va_arg(list, struct box *)});
    __builtin_va_end(list);
}

static void blocks(void)
{
    struct holder *holder = malloc(sizeof *holder), copy;
    struct box *box = holder->box = malloc(sizeof *box);
    show(*holder);
    box->kept++; //: race
    box = holder->box = malloc(sizeof *box);
    memcpy(&copy, holder, sizeof copy);
    show(copy);
    box->copied++; //: race
    box = malloc(sizeof *box);
    show_any(1, box);
    box->varied++; //: race
}

static void *work(void *unused)
{
    locks(&boxes[choice()], &boxes[choice()]);
    blocks();
    pthread_mutex_lock(&guard);
    sink(shown.box->kept + shown.box->copied + shown.box->varied); //: race
    pthread_mutex_unlock(&guard);
    return unused;
}

static void *in_slot(void *slot)
{
    ++*(int *)slot; //: race wrapped; race restarted
    return NULL;
}

static void *past_slot(void *id)
{
    long i = (long)id;
    do
        bumped[i++]++; //: race
    while (choice());
    return NULL;
}

static void start_all(void)
{
    pthread_t thread;
    for (int i = 0; i < 8; i++)
        pthread_create(&thread, NULL, in_slot, &restarted[i]);
}

int main(void)
{
    pthread_t thread;
    for (long i = 0; choice(); i++) {
        pthread_create(&thread, NULL, work, NULL);
        pthread_create(&thread, NULL, in_slot, &wrapped[i % 8]);
        pthread_create(&thread, NULL, past_slot, (void *)i);
    }
    start_all();
    start_all();
}
