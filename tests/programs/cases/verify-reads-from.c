/* Without locks, the write that one read sees tells which others have happened. */
#include <assert.h>
#include <pthread.h>

static int payload, is_sent, early, is_hinted, echo, reply;

static void *send(void *unused)
{
    for (int i = 0; i < 3; i++)
        payload = -i;
    payload = 42;
    is_sent = 1;
    is_hinted = 1;
    early = 1;
    reply = echo;
    return unused;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, 0, send, 0);
    assert(reply == 0); //: proved
    echo = 5;
    if (is_hinted)
        assert(early == 1); //: no holds
    while (!is_sent)
        ;
    assert(payload == 42); //: proved
    payload++;
    assert(payload == 43); //: proved
    assert(reply == 0);    //: no holds
    return 0;
}
