/* Structs are copied when passed and returned, with the pointers in them. */
#include "prelude.h"

struct view { int *data; int size; };
static int x, y;
static struct view view_of(int *data) { return (struct view){data, 1}; }
static void change(struct view view)
{
    view.size = 2;
    *view.data = 1; //: label changed
}
int main(void)
{
    struct view view = view_of(&x), views[2] = {[1] = {.data = &y}}; //: label made
    change(view);
    use(view.size);     //: sees view: made
    use(x);             //: sees x: changed
    use(views[0].size); //: sees views: made; no uninit
    *(any() ? view : views[1]).data = 2; //: label either
    use(y);                              //: sees y: initial, either
}
