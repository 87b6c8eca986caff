/* The help, made from the tables of commands and options. Shell completion reads it. */
#include "cli/run.h"

#include <string.h>

enum { HELP_COLUMN = 27 };

static void put_option(struct output *output, const struct option *option)
{
    struct arena arena = {0};
    const char *usage = arena_format(&arena, "  %s%s%s%s%s", option->name,
                                     option->alias ? ", " : "", option->alias ? option->alias : "",
                                     *option->placeholder ? " " : "", option->placeholder);
    if (strlen(usage) < HELP_COLUMN)
        put_format(output, "%-*s%s\n", HELP_COLUMN, usage, option->help);
    else
        put_format(output, "%s\n%*s%s\n", usage, HELP_COLUMN, "", option->help);
    arena_free(&arena);
}

void put_help(struct output *output, const struct command *command)
{
    put_format(output, "Usage: lockflow %s [options] [FILE...] [-- compiler flags]\n\n",
               command ? command->name : "COMMAND");
    if (command) {
        put_format(output, "Shows %s.\n", command->purpose);
    } else {
        put(output, "Data-flow analysis of multithreaded C. The FILEs form one program.\n\n"
                    "Commands:\n");
        for (const struct command *each = COMMANDS; each->name; each++)
            put_format(output, "  %-11s%s\n", each->name, each->purpose);
    }
    put(output, "\nOptions:\n");
    for (const struct option *option = OPTIONS; option->name; option++)
        if (!command || takes(command, option))
            put_option(output, option);
    put_format(output, "\nExamples:\n%s",
               command ? command->examples
                       : "  lockflow check -p build\n"
                         "  lockflow reaching --shared queue.c main.c -- -Iinclude\n"
                         "  lockflow explain --from queue.c:18 --at queue.c:41 queue.c main.c\n"
                         "  lockflow races --library --format html -o races.html src/*.c\n");
    put(output, "\nExit status: 0 nothing to warn about, 1 findings, 2 bad usage or input,\n"
                "3 a limit was reached. 'man lockflow' says more.\n");
}
