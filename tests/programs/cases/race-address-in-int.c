/* Code for 32-bit machines may keep an address in an int. */
#include <pthread.h>

static int counter, address;

static void *work(void *unused)
{
    ++*(int *)(long)address; //: race counter
    return unused;
}

int main(void)
{
    pthread_t thread;
    address = (int)(long)&counter;
    pthread_create(&thread, NULL, work, NULL);
    counter++; //: race counter
}
