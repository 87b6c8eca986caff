/* Both processes go on from a fork, each with its own memory but for what is mapped as shared. */
#include "prelude.h"
#include <sys/mman.h>
#include <sys/wait.h>

static int x, y;
static void in_child(void) { y = 1; } //: label handler
int main(void)
{
    int *shared = mmap(0, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pthread_atfork(0, 0, in_child);
    x = 1;       //: label before
    *shared = 1; //: label before
    if (fork() == 0) {
        use(x);      //: sees x: before
        use(y);      //: sees y: handler, (initial)
        x = 2;
        *shared = 2; //: label child
        _exit(0);
    }
    wait(0);
    use(x); //: sees x: before
}
