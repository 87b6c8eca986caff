/* The size and the stride of a variable-length array come from its bounds as they were declared. */
#include "prelude.h"
#include <assert.h>

static size_t row_size(int width, char (*rows)[width])
{
    return sizeof *rows;
}
static int corner(int width, int rows[][width])
{
    return rows[1][0];
}
int main(void)
{
    int plain = any();     //: slice
    int named = any();     //: slice
    int passed = any();    //: slice
    int written = any();   //: slice
    int stride = any();    //: slice
    int stepped = any();   //: slice
    int constant = any();  //: slice
    int unrelated = any(); //: no slice
    char buffer[plain], spare[unrelated];
    plain = any(); //: no slice
    typedef long row[named];
    const row *rows = NULL;
    const char fixed[2][constant];
    int flat[8] = {0}, (*cursor)[stepped] = (void *)flat;
    cursor++;
    size_t sum = sizeof buffer + sizeof(row) + row_size(passed, NULL) + sizeof(int[written]);
    sum += (size_t)corner(stride, (void *)flat) + (size_t)((int *)cursor - flat);
    use((long)(sum + sizeof fixed[0])); //: criterion
    assert(sizeof spare == 1); //: no holds
}
