/* A library touches a struct of this file only during a call that is passed its address. */
#include "prelude.h"

struct session { int requests; };
void registry_add(void *value), registry_compact(void), *registry_find(int key);
static struct session session;
int main(void)
{
    registry_add(&session);
    session.requests = 1; //: label counted
    registry_compact();
    use(session.requests); //: sees session: counted
    struct session *found = registry_find(0);
    found->requests = 2;   //: label found
    use(session.requests); //: sees session: counted, found
}
