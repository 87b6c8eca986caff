/* Lets a client read its own files in the encodings that the library accepts for sources. */
#include "core/text.h"

#include <lockflow.h>
#include <stdlib.h>
#include <string.h>

struct reading {
    struct task task;
    const char *path;
    char *text;
};

static void read_file(void *argument)
{
    struct reading *reading = argument;
    reading->text = strdup(text_read(pool_new(&reading->task), reading->path).bytes);
    if (!reading->text)
        task_fail(&reading->task, FAULT_LIMIT, "out of memory");
}

char *lf_text_read(const char *path, lf_error *error)
{
    struct reading reading = {.path = path};
    if (!task_run(&reading.task, read_file, &reading) && error) {
        error->status = reading.task.fault == FAULT_LIMIT ? LF_LIMIT : LF_BAD_INPUT;
        memcpy(error->message, reading.task.message, sizeof error->message);
    }
    task_release(&reading.task);
    return reading.text;
}

void lf_text_free(char *text)
{
    free(text);
}
