/* Decides which units make up the program, and which definition each external name means. */
#include "frontend/clang/unit.h"

#include <string.h>

struct resolver {
    struct flow *flow;
    struct pool *pool;
    const struct frontend_request *request;
    struct unit *units;
    uint32_t count;
    struct binding **bindings;
    uint32_t main_unit;
    struct interner names[2]; /* of variables and of functions */
    VEC(struct binding) winners[2];
    strings clashes;
};

static struct symbol *symbol_at(const struct resolver *resolver, struct binding binding)
{
    return &resolver->units[binding.unit].symbols.at[binding.symbol];
}

static const char *unit_name(const struct resolver *resolver, uint32_t unit)
{
    return resolver->units[unit].command->name;
}

static bool is_main(const struct symbol *symbol)
{
    return symbol->is_function && symbol->is_external && symbol->strength == STRENGTH_DEFINED &&
           !strcmp(symbol->name, "main");
}

static bool has_main(const struct unit *unit)
{
    for (uint32_t i = 0; unit->task.fault == FAULT_NONE && i < unit->symbols.count; i++)
        if (is_main(&unit->symbols.at[i]))
            return true;
    return false;
}

static bool is_asked_for(const struct resolver *resolver, uint32_t unit)
{
    const struct command *command = resolver->units[unit].command;
    const char *asked = resolver->request->main_file;
    return !asked || !strcmp(asked, command->name) ||
           path_is_named(resolver->pool, path_resolve(resolver->pool, NULL, command->path), asked);
}

static void choose_units(struct resolver *resolver)
{
    const struct frontend_request *request = resolver->request;
    struct pool *pool = resolver->pool;
    strings kept = {0}, dropped = {0};
    for (uint32_t i = 0; i < resolver->count; i++) {
        const struct unit *unit = &resolver->units[i];
        if (has_main(unit) && !is_asked_for(resolver, i)) {
            PUSH(pool, dropped, unit_name(resolver, i));
            continue;
        }
        if (has_main(unit)) {
            PUSH(pool, kept, unit_name(resolver, i));
            resolver->main_unit = MIN(resolver->main_unit, i);
        }
        if (unit->task.fault == FAULT_NONE)
            resolver->bindings[i] = NEW(pool, struct binding, unit->symbols.count);
    }
    if (request->main_file && !kept.count)
        task_fail(pool_task(pool), FAULT_USAGE, "--main %s: %s%s", request->main_file,
                  dropped.count ? "that is not one of the files with a `main`: "
                                : "no file defines `main`",
                  list_names(pool, &dropped));
    if (kept.count > 1 && !request->is_library)
        task_fail(pool_task(pool), FAULT_INPUT,
                  "%u files define `main`; choose one with --main FILE: %s", kept.count,
                  list_names(pool, &kept));
    if (dropped.count)
        add_note(resolver->flow, "left out, as they have another `main`: %s",
                 list_names(pool, &dropped));
}

/* How much of a unit's path is that of the unit with `main`. */
static size_t nearness(const struct resolver *resolver, uint32_t unit)
{
    if (resolver->main_unit == NONE)
        return 0;
    const char *name = unit_name(resolver, unit), *other = unit_name(resolver, resolver->main_unit);
    size_t shared = 0;
    for (size_t i = 0; name[i] && name[i] == other[i]; i++)
        shared += name[i] == '/';
    return unit == resolver->main_unit ? SIZE_MAX : shared;
}

static struct place place_of(const struct resolver *resolver, struct binding binding,
                             const char **file)
{
    const struct flow *flow = &resolver->units[binding.unit].flow;
    const struct symbol *symbol = symbol_at(resolver, binding);
    const struct place place = symbol->is_function ? flow->functions.at[symbol->entity].place
                                                   : flow->variables.at[symbol->entity].place;
    *file = flow->files.at[place.file].name;
    return place;
}

/* A database often holds several programs, so there the definition nearest to `main` serves the
 * others, and a unit with its own keeps that. Gives the one that stays external. */
static struct binding settle_clash(struct resolver *resolver, struct binding first,
                                   struct binding second)
{
    const struct symbol *symbol = symbol_at(resolver, first);
    if (!resolver->request->database && !is_main(symbol)) {
        const char *file;
        const struct place place = place_of(resolver, second, &file);
        task_fail(pool_task(resolver->pool), FAULT_INPUT,
                  "%s:%u:%u: `%s` is defined in both %s and %s; name only the files of one program",
                  file, place.line, place.column, symbol->name, unit_name(resolver, first.unit),
                  unit_name(resolver, second.unit));
    }
    const bool is_nearer = nearness(resolver, second.unit) > nearness(resolver, first.unit);
    const struct binding loser = is_nearer ? first : second;
    symbol_at(resolver, loser)->is_external = false;
    if (!is_main(symbol))
        PUSH(resolver->pool, resolver->clashes,
             pool_format(resolver->pool, "`%s` in %s", symbol->name,
                         unit_name(resolver, loser.unit)));
    return is_nearer ? second : first;
}

/* Among declarations of equal strength: the larger variable, or the function with a prototype. */
static uint64_t detail(const struct resolver *resolver, struct binding binding)
{
    const struct flow *flow = &resolver->units[binding.unit].flow;
    const struct symbol *symbol = symbol_at(resolver, binding);
    if (symbol->strength != STRENGTH_DECLARED && symbol->strength != STRENGTH_TENTATIVE)
        return 0;
    if (!symbol->is_function)
        return flow_type(flow, flow->variables.at[symbol->entity].type)->size;
    const struct function *function = &flow->functions.at[symbol->entity];
    const struct type *type = flow_type(flow, function->type);
    return 2U * (type->count || !type->is_variadic) + function->is_system;
}

static void offer(struct resolver *resolver, struct binding binding)
{
    const struct symbol *symbol = symbol_at(resolver, binding);
    const bool space = symbol->is_function;
    const uint32_t number =
        intern(resolver->pool, &resolver->names[space], symbol->name, strlen(symbol->name));
    if (number == resolver->winners[space].count) {
        PUSH(resolver->pool, resolver->winners[space], binding);
        return;
    }
    struct binding *winner = &resolver->winners[space].at[number];
    const enum strength best = symbol_at(resolver, *winner)->strength;
    if (symbol->strength == STRENGTH_DEFINED && best == STRENGTH_DEFINED)
        *winner = settle_clash(resolver, *winner, binding);
    else if (symbol->strength > best ||
             (symbol->strength == best && detail(resolver, binding) > detail(resolver, *winner)))
        *winner = binding;
}

static struct binding winner_of(const struct resolver *resolver, struct binding binding)
{
    const struct symbol *symbol = symbol_at(resolver, binding);
    if (!symbol->is_external)
        return binding;
    const bool space = symbol->is_function;
    const uint32_t number =
        intern_find(&resolver->names[space], symbol->name, strlen(symbol->name));
    return number < resolver->winners[space].count ? resolver->winners[space].at[number] : binding;
}

static struct binding bind(const struct resolver *resolver, struct binding binding)
{
    enum { LONGEST_ALIAS_CHAIN = 100 };
    for (uint32_t hops = 0; hops < LONGEST_ALIAS_CHAIN; hops++) {
        binding = winner_of(resolver, binding);
        if (symbol_at(resolver, binding)->aliased == NONE)
            return binding;
        binding.symbol = symbol_at(resolver, binding)->aliased;
    }
    task_fail(pool_task(resolver->pool), FAULT_INPUT, "%s: `%s` is in the end an alias of itself",
              unit_name(resolver, binding.unit), symbol_at(resolver, binding)->name);
}

struct binding **resolve_symbols(struct flow *flow, struct pool *pool, struct unit *units,
                                 uint32_t count, const struct frontend_request *request)
{
    struct resolver resolver = {.flow = flow,
                                .pool = pool,
                                .request = request,
                                .units = units,
                                .count = count,
                                .bindings = NEW(pool, struct binding *, count),
                                .main_unit = NONE};
    choose_units(&resolver);
    for (uint32_t unit = 0; unit < count; unit++)
        for (uint32_t i = 0; resolver.bindings[unit] && i < units[unit].symbols.count; i++)
            if (units[unit].symbols.at[i].is_external)
                offer(&resolver, (struct binding){unit, i});
    for (uint32_t unit = 0; unit < count; unit++)
        for (uint32_t i = 0; resolver.bindings[unit] && i < units[unit].symbols.count; i++)
            resolver.bindings[unit][i] = bind(&resolver, (struct binding){unit, i});
    if (resolver.clashes.count)
        add_note(flow,
                 "these are also defined in another file, and serve only their own: %s; name the "
                 "files of one program to choose otherwise",
                 list_names(pool, &resolver.clashes));
    return resolver.bindings;
}
