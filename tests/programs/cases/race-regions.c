/* Lists and buckets under their own locks. Each kind of node shows one way to use them. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

#define TABLE(name)                                                                                \
    struct name {                                                                                  \
        struct name *next;                                                                         \
        int value;                                                                                 \
        char *text;                                                                                \
    };                                                                                             \
    static struct name *name##s[8]

TABLE(sound);
TABLE(twin);
TABLE(copied);
TABLE(outside);
TABLE(texted);
static pthread_mutex_t locks[8];

struct entry {
    struct entry *next;
    int value;
};

struct list {
    pthread_mutex_t guard;
    struct entry *head, *tail;
};

static struct list *lists[4];

static void append(struct list *list)
{
    struct entry *entry = calloc(1, sizeof *entry);
    pthread_mutex_lock(&list->guard);
    if (list->tail)
        list->tail->next = entry;
    else
        list->head = entry;
    list->tail = entry;
    for (entry = list->head; entry; entry = entry->next)
        entry->value++;
    pthread_mutex_unlock(&list->guard);
}

static void insert(int i, char *text)
{
    struct sound *sound = malloc(sizeof *sound);
    struct outside *outside = malloc(sizeof *outside);
    struct texted *texted = malloc(sizeof *texted);
    sound->text = strdup("own");
    texted->text = text;
    pthread_mutex_lock(&locks[i]);
    sound->next = sounds[i];
    sounds[i] = sound;
    outsides[i] = outside;
    texteds[i] = texted;
    pthread_mutex_unlock(&locks[i]);
}

static void update(int i)
{
    pthread_mutex_lock(&locks[i]);
    for (struct sound *at = sounds[i]; at; at = at->next)
        at->text[0] += at->value++;
    twins[i]->value++;   //: race
    copieds[i]->value++; //: race
    texteds[i]->value++;
    texteds[i]->text[0]++; //: race
    struct outside *outside = outsides[i];
    pthread_mutex_unlock(&locks[i]);
    outside->value++; //: race
}

static void *work(void *text)
{
    insert(choice(), text);
    update(choice());
    append(lists[choice()]);
    return NULL;
}

int main(void)
{
    pthread_t thread;
    char *text = strdup("common");
    for (int i = 0; i < 4; i++) {
        lists[i] = calloc(1, sizeof *lists[i]);
        twins[i] = twins[i + 4] = malloc(sizeof(struct twin));
        copieds[i] = malloc(sizeof(struct copied));
    }
    memcpy(&copieds[4], &copieds[0], 4 * sizeof *copieds);
    while (choice())
        pthread_create(&thread, NULL, work, text);
}
