/* A copy or fill covers the bytes that it is told to, across fields. */
#include "prelude.h"

static struct record { int a, b, c; int *p; } record, source;
static int x;
int main(void)
{
    record.c = 1;                                   //: label c
    memset(&record, 0, offsetof(struct record, c)); //: label front
    use(record.a);                                  //: sees record: front
    use(record.c);                                  //: sees record: c
    memset(&record.b, 0, 2 * sizeof(int));          //: label middle
    use(record.c);                                  //: sees record: middle
    use(record.a);                                  //: sees record: front
    source.p = &x;
    memcpy(&record, &source, sizeof record); //: label copied
    *record.p = 1;                           //: label through
    use(x);                                  //: sees x: through
    memset(&record.a, 0, any());             //: label some
    use(record.c);                           //: sees record: copied, some
}
