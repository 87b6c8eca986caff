/* Structs in a union share what lies at the same offset, pointers too. */
#include "prelude.h"

struct key_event { int type, code; int *counter; };
struct mouse_event { int type, button; int *clicks; };
struct message {
    int serial;
    union { int type; struct key_event key; struct mouse_event mouse; } as;
};
static int presses, apart;
static void fill(struct key_event *key)
{
    key->type = 1;  //: label type
    key->code = 65; //: label code
    key->counter = &presses;
}
int main(void)
{
    struct message *message = malloc(sizeof *message);
    message->serial = 7; //: label serial
    fill(&message->as.key);
    use(message->as.type);         //: sees heap: type, (initial)
    use(message->as.mouse.button); //: sees heap: code, (initial)
    use(message->serial);          //: sees heap: serial, (initial)
    *message->as.mouse.clicks = 1; //: label counted
    use(presses);                  //: sees presses: counted, (initial)
    use(apart);                    //: sees apart: initial
}
