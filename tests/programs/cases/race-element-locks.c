/* A lock inside each element, or in a parallel array, and the ways to get it wrong. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);
#include <stddef.h>

#define OUTER(p, type, member) ((type *)((char *)(p) - offsetof(type, member)))

struct cell {
    int good, stale, next_door, late, swapped, passed, embedded;
    pthread_mutex_t guard, spare;
    int two_locks;
    char name[16];
    struct {
        int x, y;
    } point;
};

static struct cell cells[8];
static pthread_mutex_t stripes[8], others[8];
static int parallel[8], shifted[9], striped[64], mistriped[64], mixed[8];

static void take(struct cell *cell)
{
    pthread_mutex_lock(&cell->guard);
}
static void give(struct cell *cell)
{
    pthread_mutex_unlock(&cell->guard);
}
static void bump(int *counter)
{
    ++*counter;
}
static int stripe_of(int key)
{
    return key % 8;
}

static struct cell *take_any(void)
{
    struct cell *cell = &cells[choice()];
    take(cell);
    return cell;
}

static void by_member(int *embedded)
{
    struct cell *cell = OUTER(embedded, struct cell, embedded);
    take(cell);
    ++*embedded;
    give(cell);
}

static void inside(void)
{
    struct cell *cell = take_any(), *first = cell;
    cell->good++;
    bump(&cell->passed);
    strcpy(cell->name, "x");
    sink(cell->name[choice()]);
    memset(&cell->point, 0, sizeof cell->point);
    cell->point.y++;
    cell[1].next_door++; //: race
    cell->next_door++;   //: race
    if (choice())
        cell = &cells[choice()];
    cell->stale++; //: race
    give(first);
    first->late++; //: race
    by_member(&cells[choice()].embedded);
    if (pthread_mutex_trylock(&first->guard) == 0) {
        first->good++;
        first->two_locks++; //: race
        give(first);
    }
    pthread_mutex_lock(&first->spare);
    first->two_locks++; //: race
    pthread_mutex_unlock(&first->spare);
}

static void pair(struct cell *from, struct cell *to)
{
    take(from);
    take(to);
    from->good--;
    give(from);
    to->good++;
    from->swapped++; //: race
    give(to);
}

static void beside(void)
{
    int i = choice();
    pthread_mutex_lock(&stripes[i]);
    parallel[i]++;
    mixed[i]++;       //: race
    shifted[i]++;     //: race
    shifted[i + 1]++; //: race
    pthread_mutex_unlock(&stripes[i]);
    pthread_mutex_lock(&stripes[3]);
    parallel[3]++;
    pthread_mutex_unlock(&stripes[3]);
    pthread_mutex_lock(&others[i]);
    mixed[i]++; //: race
    pthread_mutex_unlock(&others[i]);
    pthread_mutex_lock(&stripes[stripe_of(i)]);
    striped[i]++;
    mistriped[i / 2]++; //: race
    pthread_mutex_unlock(&stripes[stripe_of(i)]);
}

static void *work(void *unused)
{
    while (choice()) {
        inside();
        pair(&cells[choice()], &cells[choice()]);
        beside();
    }
    return unused;
}

int main(void)
{
    pthread_t thread;
    while (choice())
        pthread_create(&thread, NULL, work, NULL);
}
