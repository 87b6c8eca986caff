/* A node that a thread has cut out of its list is that thread's alone. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

#define STACK(name)                                                                                \
    struct name {                                                                                  \
        struct name *next;                                                                         \
        int value;                                                                                 \
        char *text;                                                                                \
    };                                                                                             \
    static struct name *name##s;                                                                   \
    static void push_##name(struct name *node)                                                     \
    {                                                                                              \
        pthread_mutex_lock(&guard);                                                                \
        node->next = name##s;                                                                      \
        name##s = node;                                                                            \
        pthread_mutex_unlock(&guard);                                                              \
    }                                                                                              \
    static struct name *pop_##name(void)                                                           \
    {                                                                                              \
        pthread_mutex_lock(&guard);                                                                \
        struct name *node = name##s;                                                               \
        if (node)                                                                                  \
            name##s = node->next;                                                                  \
        pthread_mutex_unlock(&guard);                                                              \
        return node;                                                                               \
    }

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
STACK(sound)
STACK(peeked)
STACK(doubled)
STACK(returned)
STACK(remembered)
STACK(split)
static int *mailbox, *window;

static void *produce(void *unused)
{
    struct sound *sound = malloc(sizeof *sound);
    sound->value = 1;
    sound->text = strdup("own");
    push_sound(sound);
    push_peeked(calloc(1, sizeof(struct peeked)));
    push_returned(calloc(1, sizeof(struct returned)));
    push_remembered(calloc(1, sizeof(struct remembered)));
    push_split(calloc(1, sizeof(struct split)));
    struct doubled *doubled = calloc(1, sizeof *doubled);
    push_doubled(doubled);
    push_doubled(doubled);
    pthread_mutex_lock(&guard);
    for (sound = sounds; sound; sound = sound->next)
        sound->value++;
    mailbox = calloc(1, sizeof(int));
    window = calloc(1, sizeof(int));
    pthread_mutex_unlock(&guard);
    return unused;
}

static void *consume(void *unused)
{
    struct sound *sound = pop_sound();
    sound->text[0] += sound->value++;
    if (choice()) {
        push_sound(sound);
    } else {
        free(sound->text);
        free(sound);
    }
    pop_doubled()->value++; //: race
    struct returned *returned = pop_returned();
    push_returned(returned);
    returned->value++;         //: race
    pop_remembered()->value++; //: race

    pthread_mutex_lock(&guard);
    struct peeked *peeked = peekeds;
    struct remembered *remembered = remembereds;
    struct split *split = splits;
    int *letter = mailbox, *view = window;
    mailbox = NULL;
    if (choice())
        window = NULL;
    pthread_mutex_unlock(&guard);
    peeked->value++; //: race
    ++*letter;
    ++*view; //: race

    pthread_mutex_lock(&guard);
    remembered->value++; //: race
    splits = split->next;
    pthread_mutex_unlock(&guard);
    split->value++; //: race
    return unused;
}

int main(void)
{
    pthread_t thread;
    while (choice()) {
        pthread_create(&thread, NULL, produce, NULL);
        pthread_create(&thread, NULL, consume, NULL);
    }
}
