/* A handler runs because it was set, and because its signal was raised. */
#include "prelude.h"

#include <signal.h>

static void handle(int number)
{
    use(number); //: criterion
}

int main(void)
{
    signal(SIGUSR1, handle); //: slice
    use(0);                  //: no slice
    if (any())               //: slice
        raise(SIGUSR1);      //: slice
}
