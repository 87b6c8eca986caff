/* What the C library or unknown code may read is live. */
#include "prelude.h"

void inspect(const int *);
static char text[4];
static int shown, late;
int main(void)
{
    text[0] = 'a'; //: no dead-store
    puts(text);    //: live: text
    text[0] = 'b'; //: dead-store
    shown = 1;     //: no dead-store
    inspect(&shown); //: live: shown
    late = 1;        //: dead-store
    memset(&late, 0, sizeof late);
    printf("%d", late);
    int *block = malloc(sizeof *block);
    *block = 1; //: dead-store
    free(block);
}
