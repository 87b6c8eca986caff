/* Bytes changed in place stay in their buffer, and repacking it may release memory that was lent.
 */
#include "prelude.h"
#include <event2/buffer.h>

static int released;
static void release(const void *bytes, size_t size, void *flag)
{
    *(int *)flag = 1; //: label released
}
int main(void)
{
    char copy[4];
    struct evbuffer *buffer = evbuffer_new();
    evbuffer_add_reference(buffer, "ab", 2, release, &released);
    released = 0; //: label reset
    unsigned char *bytes = evbuffer_pullup(buffer, -1);
    use(released);  //: sees released: reset, released
    bytes[0] = 'c'; //: slice
    evbuffer_copyout(buffer, copy, sizeof copy);
    use(copy[0]); //: criterion
}
