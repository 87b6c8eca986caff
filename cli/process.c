/* The command as a process: messages, progress, limits, signals and the ways that it ends. */
#include "cli/process.h"

#include "cli/unicode.h"

#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum { MESSAGE_SIZE = 4096, WATCH_NANOSECONDS = 5000000 };

static const double QUIET_SECONDS = 0.5, REDRAW_SECONDS = 0.1;

static struct {
    double start, timeout, next_redraw;
    uint64_t max_memory;
    _Atomic(const char *) partial_file;
    atomic_bool shows_progress;
    pthread_mutex_t ending; /* never released: one thread gives the last word */
} process = {.ending = PTHREAD_MUTEX_INITIALIZER};

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

bool is_terminal(int descriptor)
{
    const char *kind = getenv("TERM");
    return isatty(descriptor) && !(kind && strcmp(kind, "dumb") == 0);
}

void clear_progress(void)
{
    static const char erase[] = "\r\033[K";
    if (atomic_exchange(&process.shows_progress, false))
        (void)!write(STDERR_FILENO, erase, sizeof erase - 1);
}

void show_progress(void *context, const char *phase, uint32_t done, uint32_t total)
{
    (void)context;
    const double time = now();
    if (time < process.next_redraw)
        return;
    process.next_redraw = time + REDRAW_SECONDS;
    process.shows_progress = true;
    if (total)
        fprintf(stderr, "\r\033[Klockflow: %s, %u of %u", phase, done, total);
    else
        fprintf(stderr, "\r\033[Klockflow: %s", phase);
}

void remove_on_failure(const char *path)
{
    process.partial_file = path;
}

/* Safe in a signal handler. */
static void tidy_up(void)
{
    const char *path = process.partial_file;
    if (path)
        unlink(path);
    clear_progress();
}

void quit(enum status status)
{
    tidy_up();
    _exit((int)status);
}

/* Allocates nothing, since it also reports a lack of memory. */
static void say(const char *level, const char *format, va_list arguments)
{
    char message[MESSAGE_SIZE], shown[MESSAGE_SIZE + GLYPH_SIZE];
    size_t size = 0;
    vsnprintf(message, sizeof message, format, arguments);
    for (const char *at = message; *at && size < MESSAGE_SIZE;) {
        const uint32_t code = next_character(&at);
        size += code == '\n' ? encode_character(code, shown + size) : glyph_of(code, shown + size);
    }
    clear_progress();
    fprintf(stderr, "lockflow: %s: %.*s\n", level, (int)size, shown);
}

void remark(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say("note", format, arguments);
    va_end(arguments);
}

void die(enum status status, const char *format, ...)
{
    pthread_mutex_lock(&process.ending);
    va_list arguments;
    va_start(arguments, format);
    say("error", format, arguments);
    va_end(arguments);
    quit(status);
}

static void enforce_limits(void)
{
    struct rusage usage;
    if (process.timeout > 0 && now() - process.start >= process.timeout)
        die(STATUS_LIMIT, "the time limit of %g s was reached; raise --timeout", process.timeout);
    if (process.max_memory && getrusage(RUSAGE_SELF, &usage) == 0 &&
        (uint64_t)usage.ru_maxrss * 1024 > process.max_memory)
        die(STATUS_LIMIT, "the memory limit of %g MiB was reached; raise --max-memory",
            (double)process.max_memory / (1 << 20));
}

void die_with(const lf_error *error)
{
    if (error->status == LF_LIMIT)
        enforce_limits(); /* for the same words, whichever of us saw it first */
    die(error->status == LF_LIMIT ? STATUS_LIMIT : STATUS_BAD_INPUT, "%s", error->message);
}

static void *watch(void *unused)
{
    for (;;) {
        enforce_limits();
        nanosleep(&(struct timespec){.tv_nsec = WATCH_NANOSECONDS}, NULL);
    }
    return unused;
}

/* Dying of the signal, rather than exiting, tells a shell to stop its own loop too. */
static void interrupt(int number)
{
    tidy_up();
    signal(number, SIG_DFL);
    raise(number);
}

void process_start(double timeout, uint64_t max_memory)
{
    static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};
    process.start = now();
    process.next_redraw = process.start + QUIET_SECONDS;
    process.timeout = timeout;
    process.max_memory = max_memory;

    for (size_t i = 0; i < sizeof interrupts / sizeof *interrupts; i++) {
        struct sigaction before;
        if (sigaction(interrupts[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(interrupts[i], &(struct sigaction){.sa_handler = interrupt}, NULL);
    }
    signal(SIGPIPE, SIG_IGN); /* these two become errors of write */
    signal(SIGXFSZ, SIG_IGN);

    pthread_t watchdog;
    if (timeout <= 0 && !max_memory)
        return;
    if (pthread_create(&watchdog, NULL, watch, NULL) != 0)
        die(STATUS_LIMIT, "cannot start the thread that enforces the limits");
    pthread_detach(watchdog);
}
