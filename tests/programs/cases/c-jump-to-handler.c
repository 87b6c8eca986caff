/* Try and catch macros over a thread-specific stack of handlers. A throw lands in the innermost. */
#include "prelude.h"

#include <setjmp.h>

struct frame {
    jmp_buf landing;
    struct frame *next;
};

static pthread_key_t key;
static pthread_mutex_t inner, outer;
static int stage;

#define TRY                                                                                        \
    do {                                                                                           \
        struct frame frame;                                                                        \
        volatile int is_pushed = 1;                                                                \
        frame.next = pthread_getspecific(key);                                                     \
        pthread_setspecific(key, &frame);                                                          \
        if (setjmp(frame.landing) == 0)
#define POP                                                                                        \
    if (is_pushed) {                                                                               \
        pthread_setspecific(key, frame.next);                                                      \
        is_pushed = 0;                                                                             \
    }
#define END POP } while (0)

static void risky(void)
{
    if (any())
        longjmp(((struct frame *)pthread_getspecific(key))->landing, 1);
}

static void update(void)
{
    pthread_mutex_lock(&inner);
    stage = 1; //: label before
    TRY risky();
    POP
    use(stage); //: sees stage: before
    END;
    pthread_mutex_unlock(&inner);
    stage = 2; //: label after
    risky();
}

int main(void)
{
    pthread_key_create(&key, NULL);
    TRY
    {
        update();
        pthread_mutex_lock(&outer);
        risky();
        pthread_mutex_unlock(&outer);
    }
    END;
    use(stage);                 //: sees stage: after, (initial)
    pthread_mutex_lock(&inner); //: no deadlock
    pthread_mutex_lock(&outer); //: deadlock
    exit(0);
}
