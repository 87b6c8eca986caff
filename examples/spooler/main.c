/* A print spooler: main queues jobs, two printers work through them, and a clerk refills the paper.
 * It has three faults for lockflow to find, each marked with a comment. */
#include "queue.h"

#include <assert.h>
#include <pthread.h>
#include <stdio.h>

enum tray { READY, OPEN, REFILLED };

static pthread_mutex_t tray_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t ledger_lock = PTHREAD_MUTEX_INITIALIZER;
static enum tray tray = READY;
static int sheets = 100, billed, price;

static void bill(int pages)
{
    pthread_mutex_lock(&ledger_lock);
    int total = billed;
    pthread_mutex_unlock(&ledger_lock);
    total += pages * price;
    pthread_mutex_lock(&ledger_lock);
    billed = total; /* a fault: another thread may have billed meanwhile */
    pthread_mutex_unlock(&ledger_lock);
}

static void *printer(void *unused)
{
    int pages;
    while ((pages = queue_take()) != 0) {
        pthread_mutex_lock(&tray_lock);
        assert(tray != OPEN);
        sheets -= pages;
        bill(pages);
        pthread_mutex_unlock(&tray_lock);
    }
    return unused;
}

static void *clerk(void *unused)
{
    pthread_mutex_lock(&ledger_lock);
    pthread_mutex_lock(&tray_lock); /* a fault: printers take these two in the other order */
    tray = OPEN;
    sheets += 500;
    tray = REFILLED;
    pthread_mutex_unlock(&tray_lock);
    pthread_mutex_unlock(&ledger_lock);
    bill(1); /* a test page */
    return unused;
}

int main(void)
{
    pthread_t first, second, refill;
    price = 3;
    pthread_create(&first, NULL, printer, NULL);
    pthread_create(&second, NULL, printer, NULL);
    pthread_create(&refill, NULL, clerk, NULL);
    for (int pages = 1; pages <= 12; pages++) {
        queue_put(pages);
        printf("%d waiting\n", queue_backlog());
    }
    queue_close();
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    pthread_join(refill, NULL);
    printf("%d sheets left, %d billed\n", sheets, billed);
    return 0;
}
