/* GLib's threads and locks. */
#include "prelude.h"

typedef union { void *p; unsigned i[2]; } GMutex;
typedef struct { void *p; unsigned i[2]; } GRecMutex;
typedef struct GThread GThread;
GThread *g_thread_new(const char *, void *(*)(void *), void *);
void *g_thread_join(GThread *);
void g_mutex_lock(GMutex *), g_mutex_unlock(GMutex *);
void g_rec_mutex_lock(GRecMutex *), g_rec_mutex_unlock(GRecMutex *);
int g_mutex_trylock(GMutex *);
static GMutex plain;
static GRecMutex nesting;
static int x, y;
static void *work(void *result)
{
    g_mutex_lock(&plain);
    x = 1; //: label inside
    x = 2; //: label last
    g_mutex_unlock(&plain);
    g_rec_mutex_lock(&nesting);
    g_rec_mutex_lock(&nesting);
    y = 1;
    g_rec_mutex_unlock(&nesting);
    y = 2; //: label last
    g_rec_mutex_unlock(&nesting);
    return result;
}
int main(void)
{
    GThread *thread = g_thread_new("work", work, &y);
    if (g_mutex_trylock(&plain)) {
        use(x); //: sees x: initial, last
        g_mutex_unlock(&plain);
    } else {
        use(x); //: sees x: initial, inside, last
    }
    g_rec_mutex_lock(&nesting);
    use(y); //: sees y: initial, last
    g_rec_mutex_unlock(&nesting);
    use(*(int *)g_thread_join(thread)); //: sees y: last
}
