/* One block that a loop links to each table in turn hangs from none of them alone. */
#include "prelude.h"

struct note {
    int reads;
};

struct board {
    pthread_mutex_t guard;
    struct note *note;
};

static void *work(void *argument)
{
    struct board *board = argument;
    pthread_mutex_lock(&board->guard);
    struct note *note = board->note;
    note->reads = 1;  //: label first; race
    use(note->reads); //: sees heap: first, second, (made)
    note->reads = 2;  //: label second
    pthread_mutex_unlock(&board->guard);
    return NULL;
}

int main(void)
{
    while (any()) {
        struct note *note = calloc(1, sizeof *note); //: label made
        for (pthread_t thread; any();) {
            struct board *board = calloc(1, sizeof *board);
            board->note = note;
            pthread_create(&thread, NULL, work, board);
        }
    }
}
