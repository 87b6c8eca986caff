/* A table's lock guards the entries that hang from it, unless entries can pass between tables. */
//: options --library
#include "prelude.h"

struct entry {
    struct entry *next;
    int uses;
};

struct guest {
    struct guest *next;
    int visits;
};

struct table {
    pthread_mutex_t guard;
    struct entry *entries;
    struct guest *guests;
};

struct table *table_new(void)
{
    return calloc(1, sizeof(struct table));
}

static void push(struct table *table, struct entry *entry)
{
    entry->next = table->entries;
    table->entries = entry;
}

static struct entry *find(struct table *table)
{
    struct entry *entry = table->entries;
    while (entry && any())
        entry = entry->next;
    return entry;
}

static void count(struct entry *entry)
{
    entry->uses++; //: no race
}

void table_add(struct table *table)
{
    struct entry *entry = calloc(1, sizeof *entry);
    struct guest *guest = calloc(1, sizeof *guest);
    pthread_mutex_lock(&table->guard);
    push(table, entry);
    guest->next = table->guests;
    table->guests = guest;
    pthread_mutex_unlock(&table->guard);
}

void table_touch(struct table *table)
{
    pthread_mutex_lock(&table->guard);
    struct entry *entry = find(table);
    if (entry)
        count(entry);
    for (struct guest *guest = table->guests; guest; guest = guest->next)
        guest->visits++; //: race
    pthread_mutex_unlock(&table->guard);
}

void table_share(struct table *from, struct table *to)
{
    pthread_mutex_lock(&from->guard);
    struct guest *guests = from->guests;
    pthread_mutex_unlock(&from->guard);
    pthread_mutex_lock(&to->guard);
    to->guests = guests;
    pthread_mutex_unlock(&to->guard);
}
