/* An asynchronous transfer outlasts its call, and a pointer comes back out of a file. */
#include "prelude.h"
#include <aio.h>

static int target;
int main(void)
{
    char incoming[8], outgoing[8] = "";
    struct aiocb in = {.aio_buf = incoming, .aio_nbytes = 8};
    struct aiocb out = {.aio_buf = outgoing, .aio_nbytes = 8};
    incoming[0] = 0; //: no race
    aio_read(&in);   //: race incoming
    aio_write(&out);
    use(incoming[1]); //: race incoming
    use(outgoing[1]); //: no race
    outgoing[1] = 1;  //: race outgoing

    FILE *file = tmpfile();
    int *written = &target, other, *loaded = &other;
    fwrite(&written, sizeof written, 1, file);
    rewind(file);
    fread(&loaded, sizeof loaded, 1, file);
    *loaded = 1; //: label through
    use(target); //: sees target: initial, through
}
