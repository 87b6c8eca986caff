/* Unknown code may store one argument in another, and use it later. */
#include "prelude.h"

struct stream { int *buffer; };
void attach(struct stream *, int *), pump(struct stream *);
static int buffer;
int main(void)
{
    struct stream stream;
    attach(&stream, &buffer);
    buffer = 1;    //: label own
    pump(&stream); //: label pumped
    use(buffer);   //: sees buffer: own, pumped
}
