/* A destructor runs once, after main. */
#include "prelude.h"

static int x;
__attribute__((destructor)) static void last(void)
{
    use(x); //: sees x: main
    x = 2;  //: dead-store
}
int main(void)
{
    int seen = x; //: sees x: initial
    x = 1;        //: label main; no dead-store
    return seen;
}
