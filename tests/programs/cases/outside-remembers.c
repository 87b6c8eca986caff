/* A library may write later what it was given before, but only reads through a const pointer. */
#include "prelude.h"

void meter_watch(long *counter), meter_limit(const long *limit), meter_poll(void);
long *meter_busiest(void);
static long bytes, limit, apart;
int main(void)
{
    meter_watch(&bytes);
    meter_limit(&limit);
    bytes = 1;  //: label bytes
    limit = 2;  //: label limit; no dead-store
    apart = 3;  //: label apart
    meter_poll(); //: label polled
    use(bytes); //: sees bytes: bytes, polled
    use(limit); //: sees limit: limit
    long *busiest = meter_busiest(); //: label asked
    *busiest = 0; //: label reset
    use(bytes); //: sees bytes: bytes, polled, asked, reset
    use(apart); //: sees apart: apart
}
