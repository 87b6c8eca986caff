/* A value is not lost in a store that has too many targets to follow. */
#include "prelude.h"

static pthread_mutex_t guard;
static int balance;

static void *deposit(void *unused)
{
    int a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r;
    int *slots[] = {&a, &b, &c, &d, &e, &f, &g, &h, &i, &j, &k, &l, &m, &n, &o, &p, &q, &r};
    pthread_mutex_lock(&guard);
    *slots[any()] = balance;
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
    balance = q + 1; //: atomicity
    balance = 0;     //: no atomicity
    pthread_mutex_unlock(&guard);
    return NULL;
}

int main(void)
{
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, deposit, NULL);
}
