/* A pointer is sent through a buffer of bytes, behind its message's kind. */
#include "prelude.h"

struct job { int state; };
static struct job sent, kept;
static unsigned char buffer[64];
static size_t head, tail;
static void put(const void *data, size_t size)
{
    memcpy(buffer + head, data, size);
    head += size;
}
static void get(void *data, size_t size)
{
    memcpy(data, buffer + tail, size);
    tail += size;
}
int main(void)
{
    struct job *in = &sent, *out, *other = &kept;
    char kind = 'j';
    other->state = 2; //: label kept
    put(&kind, 1);
    put(&in, sizeof in);
    get(&kind, 1);
    get(&out, sizeof out);
    out->state = 1;  //: label received
    use(sent.state); //: sees sent: received, (initial)
    use(kept.state); //: sees kept: kept
}
