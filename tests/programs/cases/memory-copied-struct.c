/* A struct that is copied, also by way of a byte buffer, keeps each pointer in its field. */
#include "prelude.h"

struct counters { int *hits, *misses; int step; };
static int hits, misses;
static unsigned char saved[64];
static void save(const struct counters *from) { memcpy(saved, from, sizeof *from); }
static void restore(struct counters *to) { memcpy(to, saved, sizeof *to); } //: label restored
int main(void)
{
    struct counters first = {&hits, &misses, 1}, second, third;
    memcpy(&second, &first, sizeof second); //: label copied
    use(second.step);   //: sees second: copied
    *second.hits = 1;   //: label hit
    use(hits);          //: sees hits: hit, (initial)
    use(misses);        //: sees misses: initial
    save(&second);
    restore(&third);
    use(third.step);    //: sees third: restored, (initial)
    *third.misses = 1;  //: label missed
    use(misses);        //: sees misses: missed, (initial)
}
