/* Blocks of one allocation share a name, but freeing one gives no value to another. */
#include <stdlib.h>

extern int input(void);

int main(void)
{
    int *previous = 0; //: no slice
    int sum = 0;       //: slice
    while (input()) {  //: slice
        int *cell = malloc(sizeof *cell); //: slice
        *cell = input();                  //: slice
        if (input())                      //: no slice
            free(previous);               //: no slice
        sum += *cell;                     //: slice
        previous = cell;                  //: no slice
    }
    return sum; //: criterion
}
