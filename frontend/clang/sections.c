/* What the linker and the loader make of named sections: symbols for their bounds, and lists of
 * constructors and destructors. */
#include "frontend/clang/part.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { LAST_PRIORITY = 65535 };

static const char UNDERSCORES[] = "._";

/* Removes a word from either end of a name. */
static bool strip_word(const char **name, size_t *length, const char *word)
{
    const size_t size = strlen(word);
    if (*length <= size + 1)
        return false;
    if (!strncmp(*name, word, size) && (*name)[size] == '_')
        *name += size + 1;
    else if (strncmp(*name + *length - size, word, size) != 0 || (*name)[*length - size - 1] != '_')
        return false;
    *length -= size + 1;
    return true;
}

/* The linker defines __start_X and __stop_X; scripts use names such as __X_start and _X_end. */
static const char *bounded_section(const char *name, size_t *length)
{
    static const char *const words[] = {"start", "stop", "begin", "end"};
    if (*name != '_')
        return NULL;
    name += strspn(name, UNDERSCORES);
    for (*length = strlen(name); *length > 0 && name[*length - 1] == '_';)
        --*length;
    for (uint32_t i = 0; i < LENGTH(words); i++)
        if (strip_word(&name, length, words[i])) {
            const size_t skipped = MIN(strspn(name, UNDERSCORES), *length);
            *length -= skipped;
            return name + skipped;
        }
    return NULL;
}

bool may_bound_section(const char *name)
{
    size_t length;
    return bounded_section(name, &length) != NULL;
}

/* A script sorts `.X.1` and `.X.2` into one. */
static bool is_in_section(const struct variable *variable, const char *name, size_t length)
{
    const char *section = variable->section;
    if (!section || !variable->is_defined)
        return false;
    section += strspn(section, UNDERSCORES);
    return !strncmp(section, name, length) && strchr(".", section[length]);
}

static expr_id add(struct flow *flow, enum expr_kind kind, type_id type, expr_id left,
                   expr_id right)
{
    return PUSH(flow->pool, flow->exprs,
                (struct expr){kind, type, left, right, .value = kind == EXPR_BINARY ? OP_XOR : 0,
                              .measured = NO_TYPE});
}

expr_id section_bound(struct type_table *types, const struct variable *symbol)
{
    struct flow *flow = types->flow;
    size_t length = 0;
    const char *name = symbol->is_defined ? NULL : bounded_section(symbol->name, &length);
    if (!name)
        return NO_EXPR;
    ids terms = {0};
    const type_id number = type_integer(types, "long", flow->pointer_size, true);
    for (variable_id id = 0; id < flow->variables.count; id++) {
        const struct variable *variable = &flow->variables.at[id];
        if (!is_in_section(variable, name, length) || variable->storage != STORAGE_STATIC)
            continue;
        const type_id pointer = type_pointer(types, variable->type, variable->is_const);
        const expr_id address = add(flow, EXPR_VARIABLE, pointer, NO_EXPR, NO_EXPR);
        flow->exprs.at[address].variable = id;
        PUSH(types->scratch, terms, add(flow, EXPR_CAST, number, address, NO_EXPR));
    }
    if (!terms.count)
        return NO_EXPR;
    PUSH(types->scratch, terms, add(flow, EXPR_UNKNOWN, number, NO_EXPR, NO_EXPR));
    for (uint32_t i = 0; i + 1 < terms.count; i += 2) /* as a queue, which keeps the tree low */
        PUSH(types->scratch, terms, add(flow, EXPR_BINARY, number, terms.at[i], terms.at[i + 1]));
    return LAST(terms);
}

static const struct list {
    const char *patterns;
    bool is_at_exit;
    bool counts_down; /* the number after its name */
} lists[] = {
    {".preinit_array .init_array .init_array.* .CRT$XC* .CRT$XI* __DATA,__mod_init_func*", false,
     false},
    {".fini_array .fini_array.* .CRT$XP* .CRT$XT* __DATA,__mod_term_func*", true, false},
    {".ctors .ctors.*", false, true},
    {".dtors .dtors.*", true, true},
};

static uint32_t priority_in(const struct list *list, const char *section)
{
    const char *number = path_extension(section);
    if (!isdigit((unsigned char)*number))
        return !strcmp(section, ".preinit_array");
    const uint32_t value = (uint32_t)MIN(strtoul(number, NULL, 10), LAST_PRIORITY);
    return MAX(list->counts_down ? LAST_PRIORITY - value : value, 2); /* after .preinit_array */
}

static const struct list *list_of(const struct variable *variable)
{
    for (uint32_t i = 0; variable->section && i < LENGTH(lists); i++)
        if (word_matches(variable->section, lists[i].patterns))
            return &lists[i];
    return NULL;
}

void settle_loader_lists(struct flow *flow)
{
    const struct function *initializer = &flow->functions.at[flow->initializer];
    for (uint32_t i = 0; i < initializer->reached_count; i++) {
        const struct step *step = flow_step(flow, initializer->entry + i);
        if (step->kind != STEP_STORE)
            continue;
        const struct expr *value = flow_expr(flow, flow_strip_casts(flow, step->value));
        const variable_id root = flow_leftmost_variable(flow, step->address);
        const struct list *list = root == NO_VARIABLE ? NULL : list_of(&flow->variables.at[root]);
        if (!list || value->kind != EXPR_FUNCTION)
            continue;
        struct function *function = &flow->functions.at[value->function];
        *(list->is_at_exit ? &function->is_destructor : &function->is_constructor) = true;
        function->priority = priority_in(list, flow->variables.at[root].section);
    }
    for (variable_id id = 0; id < flow->variables.count; id++)
        if (list_of(&flow->variables.at[id]))
            flow->variables.at[id].section = NULL;
}
