/* Decides, over all units, which types, functions and variables the code outside can see. */
#include "frontend/clang/part.h"
#include "frontend/clang/types.h"

#include <string.h>
#include <unistd.h>

struct visibility {
    struct flow *flow;
    struct pool *pool;
    const struct part *parts;
    uint32_t count;
    struct interner seen;     /* the paths of the API headers and of all that they include */
    struct interner offering; /* the paths of those that declare a function with a body */
    struct interner names[2]; /* of external variables and of external functions */
    VEC(struct declared) declared[2];
    struct interner copies; /* the offered functions without linkage, by place and name */
};

static void add_path(struct visibility *visibility, struct interner *paths, const char *path)
{
    intern(visibility->pool, paths, path, strlen(path));
}

static bool has_path(const struct interner *paths, const char *path)
{
    return intern_find(paths, path, strlen(path)) != NONE;
}

/* ---- Types ----------------------------------------------------------------------------------- */

static bool is_seen(const struct visibility *visibility, file_id id)
{
    const struct file *file = &visibility->flow->files.at[id];
    if (file->is_system || !strcmp(path_extension(file->path), "i"))
        return true;
    return visibility->flow->has_api ? has_path(&visibility->seen, file->path)
                                     : path_is_header(file->path);
}

static void place_records(struct visibility *visibility, const struct part *part)
{
    for (type_id id = 0; id < part->from->types.count; id++) {
        const struct type *own = flow_type(part->from, id);
        struct type *linked = &visibility->flow->types.at[part->types[id]];
        if (own->file == NO_FILE)
            continue;
        const bool is_opaque = own->is_opaque || !is_seen(visibility, part->files[own->file]);
        if (linked->file == NO_FILE || (linked->is_opaque && !is_opaque)) {
            linked->file = part->files[own->file];
            linked->is_opaque = is_opaque;
        }
    }
}

/* Recurses as deep as records nest. */
static void reveal_members(struct flow *flow, const struct type *record)
{
    for (uint32_t i = 0; i < record->count; i++) {
        struct type *member = &flow->types.at[flow->fields.at[record->first + i].type];
        while (member->kind == TYPE_ARRAY)
            member = &flow->types.at[member->target];
        if (member->is_opaque) {
            member->is_opaque = false;
            reveal_members(flow, member);
        }
    }
}

/* ---- Functions and variables ----------------------------------------------------------------- */

static void gather_declared(struct visibility *visibility, const struct part *part)
{
    for (uint32_t i = 0; i < part->unit->declared.count; i++) {
        struct declared declared = part->unit->declared.at[i];
        const bool space = declared.is_function;
        const uint32_t number = intern(visibility->pool, &visibility->names[space], declared.name,
                                       strlen(declared.name));
        declared.file = part->files[declared.file];
        if (number == visibility->declared[space].count)
            PUSH(visibility->pool, visibility->declared[space], declared);
        visibility->declared[space].at[number].is_offered |= declared.is_offered;
    }
}

/* What the headers of all units say of an external name; NULL if they do not have it. */
static const struct declared *declared_as(const struct visibility *visibility,
                                          const struct symbol *symbol)
{
    const bool space = symbol->is_function;
    const uint32_t number =
        intern_find(&visibility->names[space], symbol->name, strlen(symbol->name));
    return symbol->is_external && number != NONE ? &visibility->declared[space].at[number] : NULL;
}

/* Each unit has its own copy of a static function in a header, and one serves for all. */
static bool is_first_copy(struct visibility *visibility, const struct function *function)
{
    const char *key = pool_format(visibility->pool, "%u:%u:%s", function->place.file,
                                  function->place.line, function->name);
    const uint32_t known = visibility->copies.items.count;
    return intern(visibility->pool, &visibility->copies, key, strlen(key)) == known;
}

static void settle_symbol(struct visibility *visibility, const struct part *part,
                          const struct symbol *symbol)
{
    struct flow *flow = visibility->flow;
    const struct declared *declared = declared_as(visibility, symbol);
    const bool is_offered = flow->has_api ? declared && declared->is_offered : symbol->is_external;
    file_id *file, own;
    if (symbol->is_function) {
        struct function *function = &flow->functions.at[part->functions[symbol->entity]];
        const struct function *from = &part->from->functions.at[symbol->entity];
        function->is_offered |=
            is_offered || (from->is_offered && is_first_copy(visibility, function));
        file = &function->declared_in;
        own = from->declared_in;
    } else {
        struct variable *variable = &flow->variables.at[part->variables[symbol->entity]];
        variable->is_offered |= is_offered;
        file = &variable->declared_in;
        own = part->from->variables.at[symbol->entity].declared_in;
    }
    *file = header_or_first(flow, *file, part->files[own]);
    if (declared)
        *file = header_or_first(flow, *file, declared->file);
}

/* ---- API headers ----------------------------------------------------------------------------- */

static void find_offering_files(struct visibility *visibility)
{
    const struct flow *flow = visibility->flow;
    struct interner defined = {0};
    for (const struct part *part = visibility->parts; part < visibility->parts + visibility->count;
         part++)
        for (uint32_t i = 0; part->from && i < part->unit->symbols.count; i++) {
            const struct symbol *symbol = &part->unit->symbols.at[i];
            const struct function *function =
                symbol->is_function ? &flow->functions.at[part->functions[symbol->entity]] : NULL;
            if (!function || !function->is_offered || function->entry == NO_STEP)
                continue;
            if (symbol->is_external)
                intern(visibility->pool, &defined, symbol->name, strlen(symbol->name));
            else
                add_path(visibility, &visibility->offering,
                         flow->files.at[function->declared_in].path);
        }
    for (const struct part *part = visibility->parts; part < visibility->parts + visibility->count;
         part++)
        for (uint32_t i = 0; part->from && i < part->unit->declared.count; i++) {
            const struct declared *declared = &part->unit->declared.at[i];
            if (intern_find(&defined, declared->name, strlen(declared->name)) != NONE)
                add_path(visibility, &visibility->offering,
                         part->from->files.at[declared->file].path);
        }
}

static void check_header(const struct visibility *visibility, uint32_t header, const char *name)
{
    struct task *task = pool_task(visibility->pool);
    bool is_included = false;
    for (uint32_t unit = 0; unit < visibility->count; unit++) {
        const struct part *part = &visibility->parts[unit];
        for (uint32_t i = 0; part->from && i < part->unit->seen.count; i++) {
            const struct seen_file *seen = &part->unit->seen.at[i];
            is_included |= seen->header == header;
            if (seen->header == header && has_path(&visibility->offering, seen->path))
                return;
        }
    }
    if (is_included)
        task_fail(task, FAULT_USAGE,
                  "--api %s: it declares no function that has a body in these files; name the "
                  "library's sources too, or another header",
                  name);
    task_fail(task, FAULT_USAGE, "--api %s: %s", name,
              access(name, F_OK) ? "there is no such file"
                                 : "none of the sources includes it; name a header that they do "
                                   "include, or add a file that includes this one");
}

void settle_visibility(struct flow *flow, struct pool *pool, const struct part *parts,
                       uint32_t count, const struct frontend_request *request)
{
    struct visibility visibility = {.flow = flow, .pool = pool, .parts = parts, .count = count};
    flow->has_api = request->api_count > 0;
    for (const struct part *part = parts; part < parts + count; part++) {
        if (!part->from)
            continue;
        for (uint32_t i = 0; i < part->unit->seen.count; i++)
            add_path(&visibility, &visibility.seen, part->unit->seen.at[i].path);
        gather_declared(&visibility, part);
    }
    for (const struct part *part = parts; part < parts + count; part++) {
        if (!part->from)
            continue;
        place_records(&visibility, part);
        for (uint32_t i = 0; i < part->unit->symbols.count; i++)
            settle_symbol(&visibility, part, &part->unit->symbols.at[i]);
    }
    for (type_id id = 0; id < flow->types.count; id++)
        if (is_record(flow_type(flow, id)) && !flow_type(flow, id)->is_opaque)
            reveal_members(flow, flow_type(flow, id));
    if (flow->has_api)
        find_offering_files(&visibility);
    for (uint32_t i = 0; i < request->api_count; i++)
        check_header(&visibility, i, request->api[i]);
}
