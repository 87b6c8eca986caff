/* An argument that is set apart from its function still reaches it. */
#include "prelude.h"

struct watcher { void (*notify)(void *); void *data; };
static int before, after, swapped, apart;
static void watcher_init(struct watcher *watcher, void (*notify)(void *), void *data)
{
    watcher->notify = notify;
    watcher->data = data;
}
static void set_slot(void **slot, void *data) { *slot = data; }
static void fire(struct watcher *watcher) { watcher->notify(watcher->data); }
static void on_read(void *data) { *(int *)data = 1; }  //: label read
static void on_close(void *data) { *(int *)data = 2; } //: label closed
int main(void)
{
    struct watcher input, output;
    watcher_init(&input, on_read, &before);
    set_slot(&input.data, &after);
    fire(&input);
    use(after); //: sees after: read, (initial)
    watcher_init(&output, on_read, &swapped);
    output.notify = on_close;
    fire(&output);
    use(swapped); //: sees swapped: closed, (read), (initial)
    use(apart);   //: sees apart: initial
}
