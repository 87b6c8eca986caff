/* What a call does through a pointer depends on its command, where that is known. */
#include "prelude.h" //: options -- -D_GNU_SOURCE
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

static struct flock taken, asked, either;
static struct winsize size;
static char advised[64], cleared[64];
static int woken, awaited;
static void *work(void *unused)
{
    fcntl(0, F_SETLK, &taken);                      //: no race
    fcntl(0, F_GETLK, &asked);                      //: race asked
    fcntl(0, any(), &either);                       //: race either
    ioctl(0, TIOCSWINSZ, &size);                    //: no race
    madvise(advised, sizeof advised, MADV_RANDOM);  //: no race
    madvise(cleared, sizeof cleared, MADV_DONTNEED); //: race cleared
    syscall(SYS_futex, &woken, FUTEX_WAKE_PRIVATE, 1);        //: no race
    syscall(SYS_futex, &awaited, FUTEX_WAIT_PRIVATE, 0, NULL); //: race awaited
    return 0;
}
int main(void)
{
    pthread_t first, second;
    pthread_create(&first, 0, work, 0);
    pthread_create(&second, 0, work, 0);
    woken = awaited = 1;
}
