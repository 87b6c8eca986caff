/* Two loads of a pointer agree only if nobody can write it in between. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

struct item {
    pthread_mutex_t guard;
    pthread_rwlock_t readers;
    pthread_mutex_t *remote, *moving;
    struct item *next;
    int settled, raced, relocked, rewritten, called, read_mostly, read_locked, far, moved, walked,
        behind;
};

static pthread_mutex_t table = PTHREAD_MUTEX_INITIALIZER;
static struct item *items[8], *fixed, *racy, *guarded;

static void repoint(struct item **pointer)
{
    *pointer = items[choice()];
}

static void reload(void)
{
    pthread_mutex_lock(&fixed->guard);
    fixed->settled++;
    pthread_mutex_unlock(&fixed->guard);

    racy = items[choice()];   //: race
    struct item *item = racy; //: race
    pthread_mutex_lock(&item->guard);
    racy->raced++; //: race
    pthread_mutex_unlock(&item->guard);

    pthread_mutex_lock(&table);
    item = guarded;
    pthread_mutex_lock(&item->guard);
    pthread_mutex_unlock(&table);
    pthread_mutex_lock(&table);
    guarded = choice() ? guarded : items[choice()];
    struct item *again = guarded;
    pthread_mutex_unlock(&table);
    again->relocked++; //: race
    pthread_mutex_unlock(&item->guard);

    struct item *local[1] = {items[choice()]};
    item = local[0];
    pthread_mutex_lock(&local[0]->guard);
    local[0]->settled++;
    repoint(local);
    local[0]->called++; //: race
    local[0] = item->next;
    local[0]->rewritten++; //: race
    pthread_mutex_unlock(&item->guard);
}

static void other_locks(struct item *item)
{
    pthread_rwlock_rdlock(&item->readers);
    sink(item->read_mostly);
    item->read_locked++; //: race
    pthread_rwlock_unlock(&item->readers);
    pthread_rwlock_wrlock(&item->readers);
    item->read_mostly++;
    pthread_rwlock_unlock(&item->readers);
    pthread_mutex_lock(item->remote);
    item->far++;
    pthread_mutex_unlock(item->remote);

    pthread_mutex_lock(&table);
    pthread_mutex_t *lock = item->moving = items[choice()]->remote;
    pthread_mutex_unlock(&table);
    pthread_mutex_lock(lock);
    item->moved++; //: race
    pthread_mutex_unlock(lock);
}

static void hand_over_hand(struct item *item)
{
    pthread_mutex_lock(&item->guard);
    for (struct item *next; (next = item->next); item = next) {
        pthread_mutex_lock(&next->guard);
        item->walked++;
        pthread_mutex_unlock(&item->guard);
        item->behind++; //: race
    }
    item->walked++;
    item->behind++; //: race
    pthread_mutex_unlock(&item->guard);
}

static void *work(void *unused)
{
    reload();
    other_locks(items[choice()]);
    hand_over_hand(items[choice()]);
    return unused;
}

int main(void)
{
    pthread_t thread;
    for (int i = 0; i < 8; i++) {
        items[i] = calloc(1, sizeof *items[i]);
        items[i]->remote = malloc(sizeof(pthread_mutex_t));
        items[i]->next = i ? items[i - 1] : NULL;
    }
    fixed = guarded = items[choice()];
    while (choice())
        pthread_create(&thread, NULL, work, NULL);
}
