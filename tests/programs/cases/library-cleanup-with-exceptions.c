/* With -fexceptions a clean-up runs at pthread_exit. That is not followed, and says so. */
#include "prelude.h" //: options -- -fexceptions

static void finish(int *unused) {}

int main(void)
{
    int scoped __attribute__((cleanup(finish))) = 0; //: approximation construct
    pthread_exit(NULL);
}
