/* A second read lock waits behind a writer only if the lock prefers writers. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

static pthread_rwlock_t fair = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP, usual, set;

static void *write_all(void *unused)
{
    pthread_rwlock_wrlock(&fair), pthread_rwlock_unlock(&fair);
    pthread_rwlock_wrlock(&usual), pthread_rwlock_unlock(&usual);
    pthread_rwlock_wrlock(&set), pthread_rwlock_unlock(&set);
    return NULL;
}

#define READ_TWICE(lock)                                                                           \
    pthread_rwlock_rdlock(lock), pthread_rwlock_rdlock(lock), pthread_rwlock_unlock(lock),         \
        pthread_rwlock_unlock(lock)

int main(void)
{
    pthread_t thread;
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
    pthread_rwlock_init(&usual, &attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&set, &attributes);
    pthread_create(&thread, NULL, write_all, NULL);
    READ_TWICE(&fair);  //: deadlock
    READ_TWICE(&usual); //: no deadlock
    READ_TWICE(&set);   //: deadlock
}
