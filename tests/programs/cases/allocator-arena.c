/* An arena grows by chunks. Its blocks stay apart, and see the zeroing of their chunk. */
#include "prelude.h"

struct chunk { struct chunk *previous; size_t used, size; char data[]; };
struct arena { struct chunk *top; };
struct syntax { int kind, line; struct syntax *child; };
static void *arena_take(struct arena *arena, size_t size)
{
    struct chunk *chunk = arena->top;
    size = (size + 7) & ~(size_t)7;
    if (!chunk || chunk->size - chunk->used < size) {
        chunk = malloc(sizeof *chunk + 1024 + size);
        memset(chunk->data, 0, 1024 + size); //: label zeroed
        chunk->previous = arena->top;
        chunk->used = 0;
        chunk->size = 1024 + size;
        arena->top = chunk;
    }
    void *block = chunk->data + chunk->used;
    chunk->used += size;
    return block;
}
int main(void)
{
    struct arena arena = {NULL};
    struct syntax *call = arena_take(&arena, sizeof *call);
    struct syntax *name = arena_take(&arena, sizeof *name);
    call->kind = 1; //: label call
    call->child = name;
    call->child->kind = 2; //: label name
    name->line = 3;
    use(call->kind); //: sees heap: call, (zeroed), (initial)
    use(name->kind); //: sees heap: name, (zeroed), (initial)
    use(call->line); //: sees heap: zeroed, (initial)
}
