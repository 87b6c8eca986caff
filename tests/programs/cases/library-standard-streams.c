/* The calls that imply a standard stream run the functions of a cookie stream assigned to it. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

static int written, taken;
static ssize_t put(void *count, const char *bytes, size_t size)
{
    return *(int *)count = 1; //: label put
}
static ssize_t get(void *count, char *bytes, size_t size)
{
    return *(int *)count = 1; //: label got
}
int main(void)
{
    stdout = fopencookie(&written, "w", (cookie_io_functions_t){.write = put});
    stdin = fopencookie(&taken, "r", (cookie_io_functions_t){.read = get});
    perror("text");
    fputs("text", stderr);
    use(stderr->_flags); //: sees @standard_error: initial
    use(written);        //: sees written: initial
    printf("text");
    use(written); //: sees written: initial, put
    use(taken);   //: sees taken: initial
    getchar();
    use(taken); //: sees taken: initial, got
}
