/* Rows of a length that is not known stay apart no more than is sure. */
#include "prelude.h"
#include <assert.h>

int main(void)
{
    int width = any(), flat[8] = {0}; //: label zeros
    int (*rows)[width] = (void *)flat, grid[3][width];
    rows[1][0] = 1;       //: label row
    assert(flat[2] == 0); //: sees flat: row, zeros; no holds
    assert(flat[0] == 1); //: no holds
    grid[0][0] = 1;       //: label first
    grid[1][0] = 2;       //: label second
    assert(grid[0][0] == 2); //: sees grid: first, (second), (initial); no holds
    int (*at)[width] = grid;
    (*at)[0] = 3; //: label third
    at++;
    (*at)[0] = 4;            //: label fourth
    assert(grid[0][0] == 4); //: sees grid: third, (first), (second), (fourth), (initial); no holds
}
