/* Handles lie in the objects that their threads serve. */
#include "prelude.h"

struct task { pthread_t handle; int result; };
static void *work(void *task) { ((struct task *)task)->result = 1; return 0; } //: label work
static struct task *task_start(void)
{
    struct task *task = malloc(sizeof *task);
    task->result = 0; //: label start
    pthread_create(&task->handle, 0, work, task);
    return task;
}
static void task_wait(struct task *task) { pthread_join(task->handle, 0); }
int main(void)
{
    struct task *first = task_start(), *second = task_start();
    task_wait(first);
    use(first->result);  //: sees heap: work
    use(second->result); //: sees heap: start, work
    task_wait(second);
    use(second->result); //: sees heap: work
}
