/* What follows a halt, an endless loop or a call that may not return depends on their conditions. */
#include <stdlib.h>

extern int input(void);

static int result, noise;

static void require(int condition)
{
    if (!condition) //: slice
        exit(1);
}

static void harmless(int condition)
{
    if (condition) //: no slice
        noise = 1; //: no slice
}

static void choose(int flag)
{
    if (flag)       //: slice
        result = 4; //: slice
}

int main(void)
{
    int valid = input();   //: slice
    int stuck = input();   //: slice
    int ignored = input(); //: no slice
    int rounds = input();  //: no slice
    int mode = input();    //: slice
    require(valid);        //: slice
    harmless(ignored);     //: no slice
    if (stuck)             //: slice
        for (;;)
            noise++;     //: no slice
    while (rounds-- > 0) //: no slice
        noise++;         //: no slice
    choose(1);           //: slice
    switch (mode) {
    case 1:
        result++; //: slice
        break;
    default:
        noise = 2; //: no slice
    }
    return result; //: criterion
}
