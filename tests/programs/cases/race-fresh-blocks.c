/* A block is its allocator's alone until a pointer to it gets away. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);
#include <stdint.h>

struct note {
    int early, late, aliased, looped, hidden, inner, opened, returned;
    struct note *child;
    char *text;
};

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static struct note *board;

static struct note *new_note(void)
{
    struct note *note = malloc(sizeof *note);
    if (!note)
        return NULL;
    memset(note, 0, sizeof *note);
    note->early = 1;
    note->text = malloc(8);
    for (char *at = note->text; choice();)
        *at++ = 'x';
    return note;
}

static void post(struct note *note)
{
    pthread_mutex_lock(&guard);
    board = note;
    pthread_mutex_unlock(&guard);
}

static void post_child(struct note *parent)
{
    post(parent->child);
}

static void *write_notes(void *unused)
{
    struct note *note = new_note();
    note->early = 2;
    post(note);
    note->late = 1; //: race

    note = new_note();
    post(choice() ? note : NULL);
    note->aliased = 1; //: race

    for (note = new_note(); choice(); post(note))
        note->looped = 1; //: race

    note = new_note();
    post((struct note *)((uintptr_t)note ^ (uintptr_t)choice()));
    note->hidden = 1; //: race

    struct note *child = new_note();
    note = new_note();
    note->child = child;
    child->early = 3;
    post(note);
    child->inner = 1; //: race

    child = new_note();
    note = new_note();
    note->child = child;
    post_child(note);
    child->opened = 1; //: race

    note = new_note();
    post(memset(note, 0, sizeof(int)));
    note->returned = 1; //: race
    return unused;
}

int main(void)
{
    pthread_t thread;
    while (choice())
        pthread_create(&thread, NULL, write_notes, NULL);
    pthread_mutex_lock(&guard);
    for (const struct note *note = board; note; note = note->child) {
        sink(note->early + note->text[0]);
        sink(note->late + note->aliased + note->looped + note->hidden); //: race
        sink(note->inner + note->opened + note->returned);              //: race
    }
    pthread_mutex_unlock(&guard);
}
