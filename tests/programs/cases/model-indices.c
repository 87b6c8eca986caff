/* Constant indices name elements; a variable one may be any. */
#include "prelude.h"

enum { SECOND = 1 };
static int cells[8], grid[3][3];
static struct { int x, y; } points[4];
static void set(int *array, int index) { array[index] = 1; } //: label set
int main(void)
{
    cells[SECOND] = 1; //: label one
    *(cells + 2) = 2;  //: label two
    use(cells[1]);     //: sees cells: one
    use(2 [cells]);    //: sees cells: two
    use(cells[3]);     //: sees cells: initial
    set(cells, 2);
    use(cells[2]);     //: sees cells: set
    int *middle = &cells[4];
    middle[1] = 5;     //: label five
    use(cells[5]);     //: sees cells: five, (initial)
    middle[-3] = 1;    //: label back
    use(cells[1]);     //: sees cells: back, (one), (five)
    grid[1][any()] = 1; //: label row
    grid[any()][2] = 1; //: label column
    use(grid[0][0]);    //: sees grid: initial
    use(grid[1][2]);    //: sees grid: initial, row, column
    use(grid[0][2]);    //: sees grid: initial, column
    points[any()].x = 1; //: label x
    points[2].y = 1;     //: label y
    use(points[2].x);    //: sees points: initial, x
    use(points[any()].y); //: sees points: initial, y
}
