/* Two tests of a flag agree only if nothing can change it in between. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int x, steady, fickle, flipped;
static void flip(void) { flipped = !flipped; }
static void clear(int *flag) { *flag = any(); }
static void *work(void *unused)
{
    fickle = any();
    pthread_mutex_lock(&guard);
    x = 1; //: label inside
    x = 2; //: label last
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    int local = any();
    unsigned wide = any();
    steady = any();
    flipped = any();
    pthread_create(&handle, 0, work, 0);
    switch (any()) {
    case 0:
        if (steady) pthread_mutex_lock(&guard);
        if (steady) use(x); //: sees x: initial, last
        break;
    case 1:
        if (fickle) pthread_mutex_lock(&guard);
        if (fickle) use(x); //: sees x: initial, inside, last
        break;
    case 2:
        if (flipped) pthread_mutex_lock(&guard);
        flip();
        if (flipped) use(x); //: sees x: initial, inside, last
        break;
    case 3:
        if (local) pthread_mutex_lock(&guard);
        clear(&local);
        if (local) use(x); //: sees x: initial, inside, last
        break;
    case 4:
        if ((unsigned char)wide) pthread_mutex_lock(&guard);
        if (wide) use(x); //: sees x: initial, inside, last
        break;
    case 5:
        if (wide) pthread_mutex_lock(&guard);
        wide++;
        if (wide) use(x); //: sees x: initial, inside, last
        break;
    case 6:
        if (wide > 5) pthread_mutex_lock(&guard);
        if (wide > 4) use(x); //: sees x: initial, inside, last
    }
}
