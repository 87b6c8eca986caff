/* What the table cannot follow is listed, and proves nothing. */
#include "prelude.h"
#include <assert.h>
#include <errno.h>
#include <sys/mman.h>

int main(void)
{
    static char buffer[BUFSIZ];
    void *address;
    setvbuf(stdout, 0, _IONBF, 0);                   //: no approximation model
    setvbuf(stderr, buffer, _IOFBF, sizeof buffer);  //: approximation model
    mmap(0, 1, PROT_READ, MAP_PRIVATE, 0, 0);        //: no approximation model
    mmap(0, 1, PROT_READ, MAP_SHARED, 0, 0);         //: approximation model
    putchar_unlocked('a');                           //: approximation model
    scanf("%p", &address);                           //: approximation model
    errno = 0;
    close(-1);
    assert(errno == 0); //: no holds; approximation model
}
