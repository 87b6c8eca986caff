/* A bounded queue of print jobs. */
#ifndef QUEUE_H
#define QUEUE_H

/* Blocks while the queue is full. */
void queue_put(int pages);
/* Blocks while it is empty; gives 0 once it is closed and drained. */
int queue_take(void);
void queue_close(void);
int queue_backlog(void);

#endif
