/* The command as a process: messages, progress, limits, signals and the ways that it ends. */
#ifndef CLI_PROCESS_H
#define CLI_PROCESS_H

#include <lockflow.h>

enum status { STATUS_CLEAN, STATUS_FINDINGS, STATUS_BAD_INPUT, STATUS_LIMIT };

/* Sets up signals. With a limit that is not 0, also starts a watchdog, which ends the process
 * wherever it is: the library cannot poll while libclang parses. */
void process_start(double timeout, uint64_t max_memory);

/* Names a file to remove if the process ends early, or with NULL, none. */
void remove_on_failure(const char *path);

/* Whether the descriptor is a terminal that knows escape sequences. */
bool is_terminal(int descriptor);

/* An lf_options callback that keeps one line up to date on a terminal, once work has been long. */
void show_progress(void *context, const char *phase, uint32_t done, uint32_t total);
void clear_progress(void);

/* These print to standard error. */
void remark(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void die(enum status status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
_Noreturn void die_with(const lf_error *error);

/* Ends at once, without the destructors of libclang, which cost as much as a small analysis. */
_Noreturn void quit(enum status status);

#endif
