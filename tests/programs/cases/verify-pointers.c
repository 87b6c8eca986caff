/* A pointer's value picks among the objects that it may point to. */
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>

int choice(void);
void reach_error(void);

#define CHECK(condition) (choice() && !(condition) ? reach_error() : (void)0)

static int first, second, row[3], *cursor = &first;
static struct {
    int head, tail;
} pair;
static int finished;

static int *own_cell(int depth, int *outer)
{
    int cell = 0;
    if (outer)
        CHECK(outer == &cell); //: no holds
    return depth ? own_cell(depth - 1, &cell) : outer;
}

static void *finish(void *unused)
{
    finished = 1;
    finished = 2;
    return unused;
}

int main(void)
{
    cursor = &second;
    *cursor = 1;
    CHECK(second == 1 && first == 0); //: proved
    CHECK(cursor == &second);         //: proved
    CHECK((void *)&pair != &pair.head); //: no holds
    CHECK(&first < &second);            //: no holds
    CHECK(&first > &second);            //: no holds
    CHECK(&first + 1 != &second);       //: no holds
    CHECK((uintptr_t)cursor % 64 == 0); //: no holds

    int *laundered = (int *)((uintptr_t)&first ^ 0);
    *laundered = 5;
    CHECK(first == 0); //: no holds

    int index = 1;
    row[index] = 7;
    CHECK(row[1] == 7 && row[2] == 0); //: proved
    int *either = choice() ? malloc(sizeof *either) : &pair.tail;
    *either = 3;
    CHECK(pair.tail == 3); //: no holds
    CHECK(pair.tail == 0); //: no holds
    own_cell(2, 0);

    pthread_t threads[2];
    for (int i = 0; i < 2; i++)
        pthread_create(&threads[i], 0, finish, 0);
    for (int i = 0; i < 2; i++) {
        pthread_join(threads[i], 0);
        finished = 3;
        CHECK(finished == 3); //: no holds
    }
    return 0;
}
