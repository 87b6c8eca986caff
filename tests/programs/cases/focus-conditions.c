/* A lock and its unlock that depend on one field agree, if the field does not change. */
#include "prelude.h"

struct session {
    int threaded, paused;
    pthread_mutex_t guard, gate, *optional;
};

static int is_threaded(const struct session *session) { return session->threaded; }

static void enter(struct session *session)
{
    if (is_threaded(session))
        pthread_mutex_lock(&session->guard); //: no deadlock
}

static void leave(struct session *session)
{
    if (session->threaded != 0)
        pthread_mutex_unlock(&session->guard);
}

static void take(pthread_mutex_t *lock)
{
    if (lock)
        pthread_mutex_lock(lock); //: no deadlock
}

static void drop(pthread_mutex_t *lock)
{
    if (lock != NULL)
        pthread_mutex_unlock(lock);
}

static void *work(void *argument)
{
    struct session *session = argument;
    while (any()) {
        enter(session);
        leave(session);
        take(session->optional);
        drop(session->optional);
    }
    while (any()) {
        if (session->paused)
            pthread_mutex_lock(&session->gate); //: deadlock
        if (session->paused)
            pthread_mutex_unlock(&session->gate);
    }
    return NULL;
}

int main(void)
{
    for (pthread_t thread; any();) {
        struct session *session = calloc(1, sizeof *session);
        session->threaded = any();
        if (any())
            session->optional = calloc(1, sizeof(pthread_mutex_t));
        pthread_create(&thread, NULL, work, session);
        session->paused = any();
    }
}
