/* Unknown code reaches only what its library is given. */
#include "prelude.h"

struct box { int *content; };
void open_box(struct box *), touch(int *);
static int inside, apart;
int main(void)
{
    struct box box = {&inside};
    touch(&apart);  //: label touched
    apart = 1;      //: label own
    open_box(&box); //: label opened
    use(inside);    //: sees inside: initial, opened, (touched)
    use(apart);     //: sees apart: own, (opened)
}
