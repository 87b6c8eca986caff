/* Two hash tables from one constructor keep their own values and destructors, also as they grow. */
#include "prelude.h"

struct entry { struct entry *next; unsigned key; void *value; };
struct table { struct entry **buckets; unsigned size, count; void (*drop)(void *); };
static int user, group;
static struct table *table_new(void (*drop)(void *))
{
    struct table *table = malloc(sizeof *table);
    table->buckets = calloc(1, sizeof *table->buckets);
    table->size = 1;
    table->count = 0;
    table->drop = drop;
    return table;
}
static void grow(struct table *table)
{
    struct entry **buckets = calloc(2 * table->size, sizeof *buckets), *entry;
    for (unsigned i = 0; i < table->size; i++)
        while ((entry = table->buckets[i])) {
            table->buckets[i] = entry->next;
            entry->next = buckets[entry->key % (2 * table->size)];
            buckets[entry->key % (2 * table->size)] = entry;
        }
    free(table->buckets);
    table->buckets = buckets;
    table->size *= 2;
}
static void table_put(struct table *table, unsigned key, void *value)
{
    if (++table->count > table->size)
        grow(table);
    struct entry *entry = malloc(sizeof *entry), **bucket = &table->buckets[key % table->size];
    entry->next = *bucket;
    entry->key = key;
    entry->value = value;
    *bucket = entry;
}
static void *table_get(const struct table *table, unsigned key)
{
    struct entry *entry = table->buckets[key % table->size];
    while (entry && entry->key != key)
        entry = entry->next;
    return entry ? entry->value : NULL;
}
static void table_drop(struct table *table, unsigned key) { table->drop(table_get(table, key)); }
static void drop_user(void *value) { *(int *)value = -1; }  //: label user_dropped
static void drop_group(void *value) { *(int *)value = -2; } //: label group_dropped
int main(void)
{
    struct table *users = table_new(drop_user);
    struct table *groups = table_new(drop_group);
    table_put(users, 1, &user);
    table_put(users, 2, &user);
    table_put(groups, 1, &group);
    *(int *)table_get(users, 1) = 1; //: label found
    use(user);                       //: sees user: found, (initial)
    use(group);                      //: sees group: initial
    table_drop(users, 1);
    table_drop(groups, 1);
    use(user);  //: sees user: user_dropped, (found), (initial)
    use(group); //: sees group: group_dropped, (initial)
}
