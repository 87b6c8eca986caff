/* A run that passes a call which often does not return is not sure to go on. */
#include "prelude.h"

#include <assert.h>

int main(void)
{
    execlp("true", "true", (char *)NULL);
    assert(0); //: unknown
}
