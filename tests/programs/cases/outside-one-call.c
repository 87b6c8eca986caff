/* A library that is given one buffer touches no other variable and starts no thread. */
#include "prelude.h"

struct packer { const char *input; char *output; unsigned left; };
int pack(struct packer *);
static char input[32], output[32];
int requests;
static int *watched = &requests;
void on_request(void) { requests++; }
static void (*handler)(void) = on_request;
int main(void)
{
    struct packer packer = {input, output, sizeof input}; //: label start
    *watched = 1;     //: label counted
    pack(&packer);    //: label packed
    use(output[0]);   //: sees output: initial, packed; remote output:
    use(packer.left); //: sees packer: start, packed
    use(requests);    //: sees requests: counted; remote requests:
    handler();        //: no race elsewhere
}
