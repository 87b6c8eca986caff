/* The public descriptions of a program's parts. Private to the files that give them out. */
#ifndef ANALYSES_PROGRAM_INSPECTION_H
#define ANALYSES_PROGRAM_INSPECTION_H

#include "analyses/program/program.h"

struct source_file {
    bool is_read;
    VEC(const char *) lines;
};

struct inspection {
    lf_file_info *files;
    struct source_file *sources;
    lf_function_info *functions;
    lf_object_info *objects; /* each filled when first asked for */
    lf_thread_info *threads;
    lf_list locks;
    VEC(lf_lock_order) lock_orders;
    bool has_lock_orders;
    struct map list_index; /* by set */
    VEC(lf_list) lists;
    uint32_t *identity;               /* identity[n] is n, for lists of one object */
    struct interner *array_variables; /* their names; made on first use */
    lf_step_info step;
    ids answer;
};

#endif
