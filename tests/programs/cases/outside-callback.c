/* A library calls only the function that it is given, with the context that it is given. */
#include "prelude.h"

struct download { long received; };
void fetch_start(void (*on_data)(void *), void *context);
static struct download wanted, other;
static int retries;
static void on_data(void *context)
{
    ((struct download *)context)->received = 1; //: label received; race wanted
}
static void on_retry(void *context) { retries = context != NULL; } //: label retried
static void (*retry)(void *) = on_retry;
int main(void)
{
    use(wanted.received); //: sees wanted: initial; no race
    fetch_start(on_data, &wanted); //: label started
    use(wanted.received); //: sees wanted: initial, received, started; race wanted
    use(other.received);  //: sees other: initial; no race
    use(retries);         //: sees retries: initial; no race
    retry(&other);
    use(retries);         //: sees retries: retried
}
