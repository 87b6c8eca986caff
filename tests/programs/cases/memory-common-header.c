/* Objects begin with the same fields, by a macro or by a first member. */
#include "prelude.h"

#define HEADER struct object *next; unsigned char tag, marked
struct object { HEADER; };
struct string { HEADER; size_t length; };
struct table { struct object base; int slots; };
static struct object *all;
static void track(struct object *object)
{
    object->marked = 0; //: label white
    object->next = all;
    all = object;
}
static void mark_some(void)
{
    for (struct object *object = all; object; object = object->next)
        if (any())
            object->marked = 1; //: label black
}
int main(void)
{
    struct string *string = malloc(sizeof *string);
    struct table *table = malloc(sizeof *table);
    string->tag = 4;    //: label tag
    string->length = 3; //: label length
    table->slots = 8;   //: label slots
    track((struct object *)string);
    track((struct object *)table);
    mark_some();
    use(string->marked);                 //: sees heap: white, black, (initial)
    use(table->base.marked);             //: sees heap: white, black, (initial)
    use(((struct object *)string)->tag); //: sees heap: tag, (initial)
    use(string->length);                 //: sees heap: length, (initial)
    use(table->slots);                   //: sees heap: slots, (initial)
}
