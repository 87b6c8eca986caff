/* The front end's pipeline: plans the units, lowers them on worker threads and links them. */
#include "frontend/clang/unit.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

/* Clang and the lowering recurse as deep as the code nests. Stack costs only what is touched. */
enum {
    LARGEST_STACK = 512 << 20,
    SMALLEST_STACK = 16 << 20,
    SIGNAL_STACK = 128 << 10,
    GUARD_SIZE = 1 << 20,
    MOST_WORKERS = 16, /* each holds a syntax tree, and address space for its stack */
    POLL_NANOSECONDS = 100 * 1000 * 1000,
    SECOND = 1000 * 1000 * 1000,
};

enum { FLAGS_IN_NOTE = 8 };

struct crew {
    struct task *task;
    const struct frontend_request *request;
    struct unit *units;
    uint32_t count;
    atomic_bool is_stopped;
    pthread_mutex_t mutex; /* for what follows */
    pthread_cond_t changed;
    uint32_t taken, finished, wanted;
};

struct worker {
    struct crew *crew;
    pthread_t thread;
    size_t stack_size;
    const char *stack_floor;
    struct unit *unit;
    char signal_stack[SIGNAL_STACK];
};

static commands named_commands(struct pool *pool, const struct frontend_request *request)
{
    commands all = {0};
    struct interner paths = {0};
    for (uint32_t i = 0; i < request->source_count; i++) {
        const struct source *source = &request->sources[i];
        const char *language = path_other_language(source->name);
        const char *real = path_resolve(pool, NULL, source->name);
        if (language)
            task_fail(pool_task(pool), FAULT_INPUT, "%s: is %s, and only C can be analysed",
                      source->name, language);
        const uint32_t known = paths.items.count;
        if (intern(pool, &paths, real, strlen(real)) < known && !source->text)
            continue;
        const char *path = *source->name == '-' ? real : source->name; /* not to be a flag */
        PUSH(pool, all,
             (struct command){
                 .name = source->name, .path = path, .text = source->text, .size = source->size});
    }
    if (!all.count)
        task_fail(pool_task(pool), FAULT_USAGE,
                  "no input: name some C files, or a compile database with -p");
    return all;
}

static void add_user_flags(struct flow *flow, struct pool *pool, const commands *all,
                           const struct frontend_request *request)
{
    const strings words = expand_words(pool, request->flags, request->flag_count, NULL);
    struct interner seen = {0};
    strings ignored = {0};
    for (struct command *command = all->at; command < all->at + all->count; command++) {
        struct flags *flags = &command->flags;
        flags_select(pool, flags, &words, FLAGS_OF_USER);
        if (flags->language && !language_is_c(flags->language) &&
            strcmp(flags->language, "c-header") != 0)
            task_fail(pool_task(pool), FAULT_INPUT,
                      "%s: `-x %s` is given, and only C can be analysed", command->name,
                      flags->language);
        include_precompiled(pool, command, &(struct products){0});
        for (uint32_t i = 0; i < flags->ignored.count; i++)
            if (intern(pool, &seen, flags->ignored.at[i], strlen(flags->ignored.at[i])) ==
                ignored.count)
                PUSH(pool, ignored, flags->ignored.at[i]);
    }
    /* Each is named, however many there are. */
    for (uint32_t i = 0; i < ignored.count; i += FLAGS_IN_NOTE) {
        const strings some = {ignored.at + i, MIN(ignored.count - i, FLAGS_IN_NOTE), 0};
        add_note(flow, "these compiler flags are ignored: %s", list_names(pool, &some));
    }
}

/* With --keep-going, a file that a database lists but that cannot be read is only a loss. */
static bool is_fatal(const struct crew *crew, const struct unit *unit)
{
    const bool is_lenient = crew->request->keep_going && crew->request->database;
    return unit->task.fault != FAULT_NONE && !(is_lenient && unit->task.fault == FAULT_INPUT);
}

static bool is_cancelled(void *context)
{
    struct crew *crew = context;
    const struct limits *limits = &crew->task->limits;
    return crew->is_stopped || (limits->cancelled && limits->cancelled(limits->context));
}

static void lower_taken(void *argument)
{
    const struct worker *worker = argument;
    task_check(&worker->unit->task);
    parse_unit(worker->unit, worker->crew->request, worker->stack_floor);
}

/* Units are taken in order and all that are taken finish, so the first failure is the same for any
 * number of workers. */
static bool take_next(struct worker *worker)
{
    struct crew *crew = worker->crew;
    pthread_mutex_lock(&crew->mutex);
    crew->finished += worker->unit != NULL;
    if (worker->unit && is_fatal(crew, worker->unit))
        crew->wanted = crew->taken;
    worker->unit = crew->taken < crew->wanted ? &crew->units[crew->taken++] : NULL;
    pthread_cond_signal(&crew->changed);
    pthread_mutex_unlock(&crew->mutex);
    return worker->unit;
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    const stack_t own = {.ss_sp = worker->signal_stack, .ss_size = sizeof worker->signal_stack};
    stack_t previous;
    const bool has_own = !sigaltstack(&own, &previous);
    /* A quarter is left for libclang, which recurses when asked about a deep expression. */
    worker->stack_floor =
        (char *)((uintptr_t)__builtin_frame_address(0) - worker->stack_size / 4 * 3);
    while (take_next(worker))
        task_run(&worker->unit->task, lower_taken, worker);
    if (has_own)
        sigaltstack(&previous, NULL);
    return NULL;
}

static bool start(struct worker *worker, size_t least_stack)
{
    for (size_t size = LARGEST_STACK; size >= least_stack; size /= 2) {
        pthread_attr_t attributes;
        if (pthread_attr_init(&attributes))
            return false;
        pthread_attr_setstacksize(&attributes, size);
        pthread_attr_setguardsize(&attributes, GUARD_SIZE);
        worker->stack_size = size;
        const bool is_started = !pthread_create(&worker->thread, &attributes, work, worker);
        pthread_attr_destroy(&attributes);
        if (is_started)
            return true;
    }
    return false;
}

/* Reports progress until the workers are done. The user's callbacks run without the mutex. */
static void oversee(void *argument)
{
    struct crew *crew = argument;
    for (uint32_t finished = 0, wanted = crew->count; finished < wanted;) {
        task_progress(crew->task, "parse", finished, crew->count);
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += (until.tv_nsec + POLL_NANOSECONDS) / SECOND;
        until.tv_nsec = (until.tv_nsec + POLL_NANOSECONDS) % SECOND;
        pthread_mutex_lock(&crew->mutex);
        while (crew->finished == finished &&
               !pthread_cond_timedwait(&crew->changed, &crew->mutex, &until))
            continue;
        finished = crew->finished;
        wanted = crew->wanted;
        pthread_mutex_unlock(&crew->mutex);
    }
}

static void run_workers(struct crew *crew, struct pool *pool)
{
    const uint32_t most = MIN(MAX(crew->request->jobs, 1), MIN(crew->count, MOST_WORKERS));
    struct worker *workers = NEW(pool, struct worker, most);
    uint32_t started = 0;
    parser_prepare();
    for (; started < most; started++) {
        workers[started].crew = crew;
        if (!start(&workers[started], started ? workers[0].stack_size : SMALLEST_STACK))
            break;
    }
    if (!started)
        task_fail(crew->task, FAULT_LIMIT, "cannot start a thread to parse on");
    const bool is_done = task_run(crew->task, oversee, crew);
    crew->is_stopped = !is_done;
    for (uint32_t i = 0; i < started; i++)
        pthread_join(workers[i].thread, NULL);
    if (!is_done)
        task_fail(crew->task, crew->task->fault, "%s", crew->task->message);
}

struct loading {
    struct flow *flow;
    struct pool *pool;
    struct crew crew;
};

static void load(void *argument)
{
    struct loading *loading = argument;
    struct crew *crew = &loading->crew;
    const struct frontend_request *request = crew->request;
    struct pool *pool = loading->pool;
    const commands all = request->database ? database_commands(loading->flow, pool, request)
                                           : named_commands(pool, request);
    add_user_flags(loading->flow, pool, &all, request);
    crew->units = NEW(pool, struct unit, all.count);
    crew->count = crew->wanted = all.count;
    for (uint32_t i = 0; i < all.count; i++) {
        crew->units[i].command = &all.at[i];
        crew->units[i].task.limits =
            (struct limits){.deadline = crew->task->limits.deadline,
                            .memory_bytes = crew->task->limits.memory_bytes,
                            .cancelled = is_cancelled,
                            .context = crew};
    }
    run_workers(crew, pool);
    uint32_t failures = 0;
    for (uint32_t i = 0; i < all.count; i++) {
        const struct task *task = &crew->units[i].task;
        failures += task->fault != FAULT_NONE;
        if (is_fatal(crew, &crew->units[i]) || failures == all.count)
            task_fail(crew->task, task->fault, "%s", task->message);
    }
    task_progress(crew->task, "link", 0, 0);
    link_units(loading->flow, crew->units, all.count, request);
}

void frontend_load(struct flow *flow, const struct frontend_request *request)
{
    struct task *task = pool_task(flow->pool);
    struct loading loading = {flow,
                              pool_new(task),
                              {.task = task,
                               .request = request,
                               .mutex = PTHREAD_MUTEX_INITIALIZER,
                               .changed = PTHREAD_COND_INITIALIZER}};
    const bool is_loaded = task_run(task, load, &loading);
    for (uint32_t i = 0; i < loading.crew.count; i++)
        task_release(&loading.crew.units[i].task);
    pthread_cond_destroy(&loading.crew.changed);
    pthread_mutex_destroy(&loading.crew.mutex);
    pool_free(loading.pool);
    if (!is_loaded)
        task_fail(task, task->fault, "%s", task->message);
}
