/* A lock for each index, or for each stripe of them. Another function of the index is another lock. */
#include "prelude.h"

enum { SLOTS = 64, STRIPES = 8 };

static pthread_mutex_t locks[SLOTS], stripes[STRIPES];
static int own[SLOTS], striped[SLOTS], shifted[SLOTS], mixed[SLOTS];

static unsigned stripe_of(unsigned slot) { return slot % STRIPES; }
static void enter(unsigned slot) { pthread_mutex_lock(&stripes[stripe_of(slot)]); }
static void leave(unsigned slot) { pthread_mutex_unlock(&stripes[stripe_of(slot)]); }

static void *work(void *unused)
{
    const unsigned i = (unsigned)any() % (SLOTS - 1);
    pthread_mutex_lock(&locks[i]);
    own[i] = 1;  //: label own
    use(own[i]); //: sees own: own
    own[i] = 2;
    shifted[i] = 1;     //: label here
    shifted[i + 1] = 2; //: label next
    use(shifted[i]);    //: sees shifted: here, next
    pthread_mutex_unlock(&locks[i]);

    enter(i);
    striped[i] = 1;  //: label striped
    use(striped[i]); //: sees striped: striped
    striped[i] = 2;
    mixed[i] = 1;  //: label by_remainder
    use(mixed[i]); //: sees mixed: by_remainder, by_quotient
    leave(i);

    pthread_mutex_lock(&stripes[i / STRIPES]);
    mixed[i] = 2; //: label by_quotient
    pthread_mutex_unlock(&stripes[i / STRIPES]);
    return unused;
}

int main(void)
{
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, work, NULL);
}
