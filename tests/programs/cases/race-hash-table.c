/* A table with a lock for each bucket, whose entries are searched, cut out and freed. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

enum { BUCKETS = 16 };

struct entry {
    int key, hits, leaked;
    struct entry *next;
};

static struct bucket {
    pthread_mutex_t guard;
    struct entry *first;
} table[BUCKETS];

static struct bucket *lock_bucket(int key)
{
    struct bucket *bucket = &table[(unsigned)key % BUCKETS];
    pthread_mutex_lock(&bucket->guard);
    return bucket;
}

static struct entry *find(struct bucket *bucket, int key)
{
    for (struct entry *entry = bucket->first; entry; entry = entry->next)
        if (entry->key == key)
            return entry;
    return NULL;
}

static void count(int key)
{
    struct bucket *bucket = lock_bucket(key);
    struct entry *entry = find(bucket, key);
    if (!entry) {
        entry = calloc(1, sizeof *entry);
        entry->key = key;
        entry->next = bucket->first;
        bucket->first = entry;
    }
    entry->hits++;
    pthread_mutex_unlock(&bucket->guard);
    entry->leaked++; //: race
}

static void forget(int key)
{
    struct bucket *bucket = &table[(unsigned)key % BUCKETS];
    pthread_mutex_lock(&bucket->guard);
    struct entry **link = &bucket->first, *entry;
    while ((entry = *link) && entry->key != key)
        link = &entry->next;
    if (entry)
        *link = entry->next;
    pthread_mutex_unlock(&bucket->guard);
    if (entry)
        sink(entry->hits);
    free(entry); //: race
}

static void *work(void *unused)
{
    count(choice());
    forget(choice());
    return unused;
}

int main(void)
{
    pthread_t thread;
    while (choice())
        pthread_create(&thread, NULL, work, NULL);
}
