/* Memory past the end of a struct belongs to its block. */
#include "prelude.h"

struct text { int length; char letters[]; };
struct old { int length; int cells[1]; };
struct header { size_t size; };
static void *with_header(size_t size)
{
    struct header *header = malloc(sizeof *header + size);
    header->size = size; //: label header
    return header + 1;
}
int main(void)
{
    struct text *text = malloc(sizeof *text + 8);
    text->length = 8;      //: label length
    text->letters[5] = 1;  //: label letter
    use(text->length);     //: sees heap: length
    use(text->letters[5]); //: sees heap: letter
    struct old *old = malloc(sizeof *old + 3 * sizeof(int));
    old->cells[2] = 1;  //: label two
    old->cells[0] = 1;  //: label zero
    old->cells[3] = 1;  //: label three
    use(old->cells[2]); //: sees heap: two, (zero), (three), (initial)
    use(((int *)(old + 1))[1]); //: sees heap: two, (zero), (three), (initial)
    int *payload = with_header(sizeof *payload);
    *payload = 1;  //: label payload
    use(*payload); //: sees heap: payload, (header), (initial)
    use(((struct header *)payload - 1)->size); //: sees heap: header, (payload), (initial)
}
