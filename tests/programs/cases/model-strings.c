/* The C library's reads and writes of buffers. */
#include "prelude.h"
#include <errno.h>
#include <sys/stat.h>
#include <time.h>

static char text[16], other[16];
static struct { int before; char name[8]; int after; } record;
int main(void)
{
    int count = 0; //: label start
    text[10] = 1;  //: label tenth
    strcpy(text, "ab"); //: label copied
    use(text[10]);      //: sees text: tenth, (copied)
    use(text[0]);       //: sees text: copied, (initial)
    *strchr(text, 'b') = 0; //: label found
    use(text[1]);           //: sees text: found, (copied), (initial)
    memset(text, 0, 8);     //: label half
    use(text[10]);          //: sees text: tenth, (copied), (found), (half)
    use(text[1]);           //: sees text: half, (initial), (copied), (found)
    memcpy(other, text, any());             //: label some
    use(other[3]);                          //: sees other: initial, some
    snprintf(record.name, sizeof record.name, "%s%n", other, &count); //: label printed; sees other: initial, some
    use(record.after);                      //: sees record: initial
    use(record.name[0]);                    //: sees record: printed, (initial)
    use(count);                             //: sees count: printed, (start)
    char *end;
    strtol(other, &end, 10);
    *end = 0;      //: label ended
    use(other[3]); //: sees other: initial, some, ended
    struct stat status = {0};      //: label start
    stat("file", &status);         //: label status
    use(status.st_size);           //: sees status: start, status
    time_t now;
    time(&now); //: label now
    use(now);   //: sees now: now
}
