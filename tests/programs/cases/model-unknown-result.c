/* A pointer from unknown code leads to what it was given, to external objects or outside, by type. */
#include "prelude.h"

struct nest { double real; int number; };
void keep(int *), keep_nest(struct nest *);
int *fetch(void);
int exported;
double exported_real;
static int given, hidden;
static struct nest nest;
static void *work(void *unused)
{
    *fetch() = 2; //: label work
    return 0;
}
int main(void)
{
    pthread_t handle;
    keep(&given);       //: label kept
    keep_nest(&nest);   //: label kept
    *fetch() = 1;       //: label fetched
    use(given);         //: sees given: initial, kept, fetched
    use(nest.number);   //: sees nest: initial, kept, fetched
    use(nest.real);     //: sees nest: initial, kept
    use(exported);      //: sees exported: initial, fetched
    use(exported_real); //: sees exported_real: initial
    use(hidden);        //: sees hidden: initial
    pthread_create(&handle, 0, work, 0);
    use(*fetch()); //: remote: work, (kept), (fetched)
}
