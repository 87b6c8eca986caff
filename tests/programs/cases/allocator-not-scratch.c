/* A function that takes a size and grows one buffer returns that buffer each time. */
#include "prelude.h"

static void *scratch(size_t size)
{
    static void *buffer;
    static size_t capacity;
    if (size > capacity) {
        free(buffer);        //: label freed
        buffer = malloc(size);
        capacity = size;
    }
    return buffer;
}
static void *format(void *argument)
{
    int *digits = scratch(16);
    digits[1] = 1; //: race
    return argument;
}
int main(void)
{
    int *first = scratch(64), *own = malloc(64);
    first[0] = 1; //: label first
    own[0] = 2;   //: label own
    int *second = scratch(32);
    use(second[0]); //: sees heap: first, (freed), (initial)
    use(own[0]);    //: sees heap: own, (initial)
    pthread_t thread;
    pthread_create(&thread, NULL, format, NULL);
    second[1] = 2; //: race
    own[1] = 2;    //: no race
    pthread_join(thread, NULL);
}
