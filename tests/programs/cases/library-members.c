/* A model reaches members by name, and the whole struct where there is no such member. */
#include "prelude.h" //: options --models tests/programs/cases/library-members.models

struct job { int id; struct { int done; char *log; }; char *name; };
struct wrapper { struct job job; int id; };
struct hooks { void (*start)(void), (*stop)(void); };
struct queue;
void finish(struct job *), renumber(struct job *), untyped(void *), other_version(struct job *);
void start(struct hooks), defer(struct queue *, void (*)(void *), void *), drain(struct queue *);
struct queue *queue_new(void);

static char text[8], name[8];
static int started, stopped, first, second;
static void on_start(void) { started = 1; } //: label started
static void on_stop(void) { stopped = 1; }
static void set_one(void *target) { *(int *)target = 1; } //: label one
static void set_two(void *target) { *(int *)target = 2; } //: label two
int main(void)
{
    struct job job = {1, {0, text}, name}; //: label made
    finish(&job);                          //: label finish
    use(job.done);                         //: sees job: finish
    use(job.id);                           //: sees job: made
    use(text[1]);                          //: sees text: initial, finish
    use(name[1]);                          //: sees name: initial
    untyped(&job);                         //: label untyped
    use(job.id);                           //: sees job: untyped
    other_version(&job);                   //: label other
    use(job.done);                         //: sees job: finish, other
    use(name[1]);                          //: sees name: initial, other

    struct wrapper wrapper = {{0}, 1}; //: label wrapped
    renumber((struct job *)&wrapper);  //: label renumbered
    use(wrapper.job.id);               //: sees wrapper: renumbered
    use(wrapper.id);                   //: sees wrapper: wrapped

    start((struct hooks){on_start, on_stop});
    use(started); //: sees started: initial, started
    use(stopped); //: sees stopped: initial

    struct queue *queue = queue_new();
    int *block = calloc(1, sizeof *block); //: label allocated
    defer(queue, set_one, &first);
    defer(queue, set_two, &second);
    defer(queue, free, block);
    use(first);   //: sees first: initial
    drain(queue); //: label drained
    use(first);   //: sees first: initial, one
    use(second);  //: sees second: initial, two
    use(*block);  //: sees heap: allocated, drained
}
