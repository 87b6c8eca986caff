/* Records are laid over a page, and the page's bytes and the records see each other's writes. */
#include "prelude.h"

struct page { uint32_t number; uint16_t count, offsets[5]; };
struct node { uint16_t key_size, flags; uint32_t child; };
struct cursor { struct page *page; uint32_t depth; };
static struct node *node_at(struct page *page, int index)
{
    return (struct node *)((char *)page + page->offsets[index]);
}
int main(void)
{
    unsigned char *bytes = malloc(4096);
    struct cursor cursor = {(struct page *)bytes, 0}; //: label opened
    memset(bytes, 0, 4096);          //: label cleared
    cursor.page->offsets[0] = 4088;  //: label offset
    struct node *node = node_at(cursor.page, 0);
    if (any())
        node->child = 9;             //: label child
    node->flags = 1;                 //: label flags
    use(bytes[4092]);                //: sees heap: cleared, child, (flags), (offset), (initial)
    if (any())
        bytes[4093] = 1;             //: label patched
    struct node *again = node_at(cursor.page, 0);
    use(again->child);               //: sees heap: cleared, child, patched, (initial)
    use(cursor.depth);               //: sees cursor: opened
}
