/* A call may come before or after the operands beside it. */
#include "prelude.h"
#include <assert.h>

#define CHECK(test) (any() ? assert(test) : (void)0)
struct pair { int left, right; };
struct node { int value; struct node *next; };
static int x, y, apart, index_, cells[2], turn;
static struct node first, second, *cursor;
static int set_x(void) { x = 2; return 0; }        //: label two
static int set_x_again(void) { x = 3; return 0; }  //: label three
static int set_both(void) { x = y = 4; return 0; } //: label both
static int get_x(void) { return x; }               //: sees x: before-get, two
static int advance(void) { index_ = 1; return 7; }
static int step(void) { cursor = &second; return 7; }
static int fill(int *out) { *out = 5; return 0; }  //: label filled
static int wipe(void *out) { memset(out, 0, sizeof(int)); return 0; } //: label wiped
static int take_turn(void) { return turn++; }
static int left_of(int left, int right) { return left; }
static int (*indirect)(void) = set_x;

static void reads(void)
{
    x = 1;                           //: label one
    CHECK(left_of(x, set_x()) == 1); //: sees x: one, two; no holds
    x = 1;                           //: label again
    CHECK(set_x() + x == 2);         //: sees x: again, two; no holds
    x = 1;                           //: label tested
    if (x < indirect())              //: sees x: tested, two
        use(0);
    x = 1;                               //: label listed
    struct pair pair = {x, set_x()};     //: sees x: listed, two
    CHECK(pair.left == 1);               //: no holds
    x = 1;                               //: label between
    use(x + set_x() + set_x_again());    //: sees x: between, two, three
    x = y = 1;                           //: label ones
    CHECK(x - y + set_both() != 3);      //: sees y: ones, both; no holds
    x = 1;                               //: label arm
    use((any() ? x : 0) + set_x());      //: sees x: arm, two
    int local = 1;                       //: label local
    use(local + fill(&local));           //: sees local: local, filled
    void *raw = &local;
    local = 1;                           //: label unwiped
    use(local + wipe(raw));              //: sees local: unwiped, wiped
    x = 1;                               //: label sequenced
    use((use(x), set_x()) + apart);      //: sees x: sequenced
    x += set_x();                        //: sees x: two
    use((set_x_again() || x) + apart);   //: sees x: three
}
static void targets(void)
{
    cells[index_] = advance(); //: label cell
    CHECK(cells[0] == 0);      //: no holds
    cursor = &first;
    cursor->value = step();    //: label value
    CHECK(first.value == 0);   //: sees first: value, initial; no holds
}
static void calls(void)
{
    use(set_x() + set_x_again());
    use(x); //: sees x: two, three
    x = 1;  //: label before-get
    use(left_of(get_x(), set_x()));
    CHECK(left_of(take_turn(), take_turn()) == 0); //: no holds
    use(left_of(x = 5, set_x())); //: label five
    use(x);                       //: sees x: two, five
}
int main(void)
{
    reads();
    targets();
    calls();
}
