/* A cookie stream's functions run in calls on that stream, in a flush of all, and at exit. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

static int written, closed, is_leaving;
static ssize_t put(void *count, const char *bytes, size_t size)
{
    use(is_leaving);  //: sees is_leaving: initial, leaving
    *(int *)count = 1; //: label put; no race
    return size;
}
static int shut(void *unused) { return closed = 1; } //: label shut
int main(void)
{
    FILE *plain = fopen("plain", "w");
    FILE *stream = fopencookie(&written, "w", (cookie_io_functions_t){.write = put, .close = shut});
    fputs("text", plain);
    fprintf(stderr, "text");
    use(written); //: sees written: initial
    fputs("text", stream);
    use(written); //: sees written: initial, put
    written = 0;  //: label reset
    fflush(NULL);
    use(written); //: sees written: reset, put
    if (any())
        fclose(stream);
    use(closed);    //: sees closed: initial, shut
    is_leaving = 1; //: label leaving
}
