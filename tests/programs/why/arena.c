/* Blocks that an allocator cuts from an array. */
struct node { long key; struct node *next; };

static char arena[4096], *cursor = arena;

static void *cut(unsigned long size)
{
    void *block = cursor;
    cursor += size;
    return block;
}

int main(void)
{
    struct node *node = cut(sizeof *node);
    node->key = 1;
    return 0;
}
