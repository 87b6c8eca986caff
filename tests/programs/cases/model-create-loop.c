/* A routine that a loop starts runs beside itself; one started once does not. */
#include "prelude.h"

static int many, single;
static void *crowd(void *unused)
{
    many = 1;  //: label early
    use(many); //: sees many: early, late; remote many: early, late
    many = 2;  //: label late
    return 0;
}
static void *loner(void *unused)
{
    single = 1;  //: label own
    use(single); //: sees single: own; remote single:
    single = 2;
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, loner, 0);
    while (any())
        pthread_create(&handle, 0, crowd, 0);
    pthread_join(handle, 0);
    many = 3;  //: label early
    use(many); //: sees many: early, late
}
