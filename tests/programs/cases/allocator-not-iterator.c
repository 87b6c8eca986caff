/* An iterator and a parser move a cursor past what they return, which was written before. */
#include "prelude.h"

struct sample { int value, weight; };
struct iterator { char *next, *end; };
struct parser { const unsigned char *data; size_t position; };
static void *advance(struct iterator *iterator, size_t size)
{
    if (iterator->next == iterator->end)
        return NULL;
    void *element = iterator->next;
    iterator->next += size;
    return element;
}
static const void *consume(struct parser *parser, size_t size)
{
    const void *field = parser->data + parser->position;
    parser->position += size;
    return field;
}
int main(void)
{
    struct sample *samples = malloc(4 * sizeof *samples);
    samples[0].value = 1; //: label value
    samples[0].weight = 2;
    struct iterator iterator = {(char *)samples, (char *)(samples + 4)};
    struct sample *first = advance(&iterator, sizeof *first);
    use(first->value); //: sees heap: value, (initial)
    first->value = 3;  //: label changed
    use(samples[0].value); //: sees heap: changed, (value), (initial)

    unsigned char *packet = malloc(16);
    packet[0] = 4; //: label version
    struct parser parser = {packet, 0};
    const unsigned char *version = consume(&parser, 1);
    use(*version); //: sees heap: version, (initial)
}
