/* A block that is neither stored nor returned is one piece of memory, however often it is made. */
#include <stdlib.h>

extern int choice(void);
extern void use(int);

static void *allocate(size_t size)
{
    return malloc(size);
}

static void scratch(void)
{
    int *cell = allocate(sizeof *cell);
    *cell = 1;
    *cell = 2;  //: label second
    use(*cell); //: sees heap: second; no uninit
    free(cell);
}

static void chain(void)
{
    int *previous = NULL;
    while (choice()) {
        int *cell = allocate(sizeof *cell);
        if (previous) {
            *cell = 3;      //: label later
            use(*previous); //: sees heap: first, (later), (initial)
        }
        *cell = 4; //: label first
        previous = cell;
    }
}

int main(void)
{
    while (choice()) {
        scratch();
        chain();
    }
    return 0;
}
