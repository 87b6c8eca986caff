/* A static local lasts; an automatic one starts anew in each call and each round. */
#include "prelude.h"

static int count(void)
{
    static int calls = 3;
    return calls++; //: label counted; sees calls: initial, counted
}
static int factorial(int n) //: label passed
{
    int result = 1; //: label one
    if (n > 1)
        result = n * factorial(n - 1); //: label product; sees n: passed
    return result;                     //: sees result: one, product
}
int main(void)
{
    count();
    count();
    while (any()) {
        int fresh;
        if (any())
            use(fresh); //: sees fresh: initial
        fresh = 1;
        int *literal = &(int){0}; //: label literal
        use(*literal);
        *literal = 1;
    }
    return factorial(any());
}
