/* A local that another thread reaches is shared; one whose address stays home is not. */
#include "prelude.h"

static int *published;
static void fill(int *target) { *target = 1; } //: label filled
static void *work(void *unused)
{
    int mine;
    fill(&mine);
    use(mine); //: sees mine: filled; remote mine:
    if (published)
        *published = 2; //: label remote
    return 0;
}
int main(void)
{
    pthread_t handle;
    int lent = 0; //: label start
    while (any())
        pthread_create(&handle, 0, work, 0);
    published = &lent;
    use(lent); //: sees lent: start, remote
}
