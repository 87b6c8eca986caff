/* A pointer is copied into an array and out again, one byte at a time. */
#include "prelude.h"

static int sent;
int main(void)
{
    int *in = &sent, *out;
    unsigned char bytes[sizeof in];
    for (size_t i = 0; i < sizeof in; i++)
        bytes[i] = ((unsigned char *)&in)[i];
    for (size_t i = 0; i < sizeof in; i++)
        ((unsigned char *)&out)[i] = bytes[i];
    *out = 1;  //: label received
    use(sent); //: sees sent: received, (initial)
}
