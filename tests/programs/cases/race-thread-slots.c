/* A slot or an index for each thread, from a loop's counter or a shared one. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);
#include <stdatomic.h>
#include <stdint.h>

enum { COUNT = 8 };

struct job {
    pthread_t thread;
    int id, input, output;
};

static int by_value[COUNT], by_id[COUNT], by_field[COUNT], rows[COUNT][4], padded[COUNT * 16];
static int neighbours[COUNT + 1], halved[COUNT], stuck[COUNT], repeated[COUNT], doubled[COUNT];
static int rounds[COUNT], ticketed[64], counted[64], lowered[64], torn[64], early[COUNT];

static void *indexed(void *argument)
{
    const int i = (int)(intptr_t)argument;
    by_value[i]++;
    padded[i * 16]++;
    for (int j = 0; j < 4; j++)
        rows[i][j]++;
    neighbours[i]++;         //: race
    sink(neighbours[i + 1]); //: race
    halved[i / 2]++;         //: race
    early[i]++;              //: race
    return NULL;
}

static void *with_id(void *id)
{
    return by_id[*(int *)id]++, NULL;
}
static void *when_stuck(void *slot)
{
    return ++*(int *)slot, NULL; //: race
}
static void *when_repeated(void *slot)
{
    return ++*(int *)slot, NULL; //: race
}
static void *when_doubled(void *slot)
{
    return ++*(int *)slot, NULL; //: race
}
static void *in_rounds(void *slot)
{
    return ++*(int *)slot, NULL;
}
static void *walked(void *slot)
{
    return ++*(int *)slot, NULL;
}
static void *misjoined(void *slot)
{
    return ++*(int *)slot, NULL; //: race
}

static void *with_job(void *argument)
{
    struct job *job = argument;
    job->output = job->input + by_field[job->id]++;
    return NULL;
}

static void *with_ticket(void *unused)
{
    static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
    static atomic_int next, split;
    static int count, level;
    ticketed[atomic_fetch_add(&next, 1)]++;
    const int seen = split;
    split = seen + 1;
    torn[seen]++; //: race
    pthread_mutex_lock(&guard);
    const int mine = count++, reused = level++;
    level -= choice();
    pthread_mutex_unlock(&guard);
    counted[mine]++;
    lowered[reused]++; //: race
    return unused;
}

static void run_jobs(int count)
{
    struct job *jobs = calloc(count, sizeof *jobs);
    for (int i = 0; i < count; i++) {
        jobs[i].id = jobs[i].input = i;
        pthread_create(&jobs[i].thread, NULL, with_job, &jobs[i]);
    }
    for (int i = 0; i < count; i++) {
        pthread_join(jobs[i].thread, NULL);
        sink(jobs[i].output);
    }
    free(jobs);
}

static void join_wrongly(void)
{
    static int slots[COUNT + 1];
    pthread_t threads[COUNT];
    for (int i = 0; i < COUNT; i++)
        pthread_create(&threads[i], NULL, misjoined, &slots[i]);
    for (int i = 0; i < COUNT; i++) {
        pthread_join(threads[i], NULL);
        sink(slots[i + 1]); //: race
    }
}

int main(void)
{
    static int ids[COUNT], cells[COUNT];
    pthread_t thread, threads[COUNT];
    for (int i = 0; i < COUNT; i++) {
        by_value[i] = ids[i] = i;
        pthread_create(&thread, NULL, indexed, (void *)(intptr_t)i);
        pthread_create(&thread, NULL, with_id, &ids[i]);
        pthread_create(&thread, NULL, with_ticket, NULL);
        early[i] = 0; //: race
    }
    for (int *cell = cells; cell < cells + COUNT; cell++)
        pthread_create(&thread, NULL, walked, cell);
    for (int i = 0; i < COUNT; i += choice() != 0)
        pthread_create(&thread, NULL, when_stuck, &stuck[i]);
    for (int i = COUNT - 1; i >= 0; i--)
        for (int j = 0; j < 2; j++)
            pthread_create(&thread, NULL, when_doubled, &doubled[i]);
    while (choice())
        for (int i = 0; i < COUNT; i++)
            pthread_create(&thread, NULL, when_repeated, &repeated[i]);
    while (choice()) {
        for (int i = 0; i < COUNT; i++)
            pthread_create(&threads[i], NULL, in_rounds, &rounds[i]);
        for (int i = 0; i < COUNT; i++)
            pthread_join(threads[i], NULL);
    }
    run_jobs(choice());
    join_wrongly();
}
