/* Only a lock that is surely held, for writing, hides the values inside a critical section. */
#include <pthread.h>

int choice(void);
void reach_error(void);
void __VERIFIER_atomic_begin(void), __VERIFIER_atomic_end(void);

#define CHECK(condition) (choice() && !(condition) ? reach_error() : (void)0)

static pthread_mutex_t waiting = PTHREAD_MUTEX_INITIALIZER, row[2];
static pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t wake = PTHREAD_COND_INITIALIZER;
static int across_wait, under_either, written, misused, indivisible;
static _Thread_local int own = 3;

static void *work(void *cell)
{
    CHECK(own == 3); //: proved
    own = 4;
    pthread_mutex_lock(&waiting);
    across_wait = 1;
    pthread_cond_wait(&wake, &waiting);
    across_wait = 0;
    pthread_mutex_unlock(&waiting);

    pthread_mutex_t *either = &row[choice() & 1];
    pthread_mutex_lock(either);
    under_either = 1;
    under_either = 0;
    pthread_mutex_unlock(either);

    pthread_rwlock_wrlock(&shared);
    written++;
    written--;
    pthread_rwlock_unlock(&shared);
    pthread_rwlock_rdlock(&shared);
    misused = 1;
    misused = 0;
    pthread_rwlock_unlock(&shared);

    __VERIFIER_atomic_begin();
    indivisible++;
    indivisible--;
    __VERIFIER_atomic_end();
    *(int *)cell = 1;
    return 0;
}

int main(void)
{
    pthread_t thread;
    int lent = 0;
    own = 5;
    while (choice())
        pthread_create(&thread, 0, work, &lent);
    pthread_mutex_lock(&waiting);
    CHECK(across_wait == 0); //: no holds
    pthread_mutex_unlock(&waiting);
    pthread_mutex_lock(&row[0]);
    CHECK(under_either == 0); //: no holds
    pthread_mutex_unlock(&row[0]);
    pthread_rwlock_rdlock(&shared);
    CHECK(written == 0); //: proved
    CHECK(misused == 0); //: no holds
    pthread_rwlock_unlock(&shared);
    CHECK(indivisible == 0); //: proved
    CHECK(own == 5);         //: proved
    CHECK(lent <= 1);        //: proved
    CHECK(lent == 0);        //: no holds
    pthread_exit(0);
}
