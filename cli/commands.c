/* The table of commands. */
#include "cli/run.h"

enum {
    DATA_FLOW = TAKES_FILTERS | TAKES_SEQUENTIAL,
    FAULTS = TAKES_FILTERS | TAKES_WITNESS | TAKES_BASELINE,
};

const struct command COMMANDS[] = {
    {"reaching", "which writes can supply the value of each read",
     "  lockflow reaching --shared queue.c main.c\n"
     "  lockflow reaching -p build --at queue.c:41 --object pending\n",
     DATA_FLOW, NULL, &lf_reaching, 0},
    {"live", "the variables live before each statement, and dead stores",
     "  lockflow live --object pending queue.c main.c\n", DATA_FLOW, NULL, &lf_live,
     FIND_DEAD_STORES},
    {"available", "the expressions already computed before each statement",
     "  lockflow available --at queue.c:41 queue.c main.c\n", DATA_FLOW, NULL, &lf_available, 0},
    {"busy", "the expressions sure to be computed from each statement on",
     "  lockflow busy --at queue.c:41 queue.c main.c\n", DATA_FLOW, NULL, &lf_busy, 0},
    {"uninit", "reads of automatic or heap storage that may see no write",
     "  lockflow uninit -p build\n", DATA_FLOW | TAKES_BASELINE, &FINDINGS, NULL,
     FIND_UNINITIALIZED},
    {"slice", "what can affect a statement, or what it can affect",
     "  lockflow slice --at queue.c:41 queue.c main.c\n"
     "  lockflow slice --forward --object pending -p build\n",
     TAKES_AT | TAKES_OBJECT | TAKES_SEQUENTIAL | TAKES_FORWARD, &SLICE, NULL, 0},
    {"explain", "a schedule that carries a write to a read",
     "  lockflow explain --from queue.c:18 --at queue.c:41 queue.c main.c\n",
     DATA_FLOW | TAKES_FROM, &EXPLAIN, NULL, 0},
    {"why", "how the pointer used at a place can lead to an object",
     "  lockflow why --at queue.c:41 --object totals queue.c main.c\n"
     "  lockflow why -p build --at queue.c:41:9 --object heap@main.c:12:20\n",
     TAKES_AT | TAKES_OBJECT, &WHY, NULL, 0},
    {"races", "data races",
     "  lockflow races --witness queue.c main.c\n"
     "  lockflow races --library --format html -o races.html src/*.c\n",
     FAULTS, &FINDINGS, NULL, FIND_RACES},
    {"deadlocks", "lock cycles, joins under a lock, and locks left held",
     "  lockflow deadlocks --witness -p build\n", FAULTS, &FINDINGS, NULL, FIND_DEADLOCKS},
    {"atomicity", "stale values written back after their lock was released",
     "  lockflow atomicity -p build\n", FAULTS, &FINDINGS, NULL, FIND_ATOMICITY},
    {"check", "races, deadlocks, atomicity and uninit, from one parse",
     "  lockflow check -p build --write-baseline lockflow.baseline\n"
     "  lockflow check -p build --baseline lockflow.baseline --format sarif\n",
     FAULTS, &FINDINGS, NULL, FIND_RACES | FIND_DEADLOCKS | FIND_ATOMICITY | FIND_UNINITIALIZED},
    {"verify", "which assertions hold under every schedule",
     "  lockflow verify --invariants queue.c main.c\n",
     TAKES_AT | TAKES_BASELINE | TAKES_INVARIANTS, &FINDINGS, NULL, FIND_ASSERTIONS},
    {"run", "the solution of your own gen/kill problem",
     "  cc -shared -fPIC $(pkg-config --cflags lockflow) changed.c -o changed.so\n"
     "  lockflow run --problem changed.so queue.c main.c\n",
     DATA_FLOW | TAKES_PROBLEM, NULL, NULL, 0},
    {"graph", "flow graphs, the thread tree, the lock order or pointers, as DOT",
     "  lockflow graph --function worker queue.c main.c | dot -Tsvg >worker.svg\n"
     "  lockflow graph --kind locks -p build\n"
     "  lockflow graph --kind pointers --function worker queue.c main.c\n",
     TAKES_GRAPH, &GRAPH, NULL, 0},
    {0},
};
