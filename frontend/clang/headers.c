/* Finds what the headers of one unit declare, and which of them the API headers bring in. */
#include "core/graph.h"
#include "frontend/clang/lower.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

/* Which file includes which. Files are numbered by their resolved paths. */
struct inclusions {
    struct lowering *lowering;
    struct interner paths;
    struct map numbers; /* from a CXFile */
    pairs edges;
};

static bool is_preprocessed(const struct lowering *lowering)
{
    return !strcmp(path_extension(lowering->unit->command->path), "i");
}

static uint32_t number_of_name(struct inclusions *inclusions, const char *name)
{
    struct lowering *lowering = inclusions->lowering;
    const char *path = path_resolve(lowering->pool, lowering->unit->command->directory, name);
    return intern(lowering->pool, &inclusions->paths, path, strlen(path));
}

static uint32_t number_of_file(struct inclusions *inclusions, CXFile file)
{
    struct lowering *lowering = inclusions->lowering;
    uint32_t *number = map_at(lowering->pool, &inclusions->numbers, (uintptr_t)file);
    if (*number == NONE)
        *number = number_of_name(inclusions, take_string(lowering, clang_getFileName(file)));
    return *number;
}

static void add_inclusion(struct inclusions *inclusions, uint32_t from, uint32_t to)
{
    PUSH(inclusions->lowering->pool, inclusions->edges, (struct pair){from, to});
}

static CXFile physical_file(CXCursor cursor)
{
    CXFile file = NULL;
    clang_getExpansionLocation(clang_getCursorLocation(cursor), &file, NULL, NULL, NULL);
    return file;
}

/* The preprocessing record also has the directives that an include guard made idle. */
static void read_directives(struct inclusions *inclusions)
{
    const struct cursors all = inclusions->lowering->top_level;
    for (uint32_t i = 0; i < all.count; i++) {
        CXFile to =
            all.at[i].kind == CXCursor_InclusionDirective ? clang_getIncludedFile(all.at[i]) : NULL;
        if (!to)
            continue;
        const uint32_t included = number_of_file(inclusions, to);
        CXFile from = physical_file(all.at[i]);
        if (from)
            add_inclusion(inclusions, number_of_file(inclusions, from), included);
    }
}

/* The file of a line marker, `# 1 "name" 1`, with its flags in `*flags`; NULL for another line. */
static const char *marked_name(struct pool *pool, const char *line, const char **flags)
{
    if (strncmp(line, "# ", 2) != 0 || !isdigit((unsigned char)line[2]))
        return NULL;
    const char *name = line + 2 + strspn(line + 2, "0123456789 ");
    if (*name++ != '"')
        return NULL;
    const size_t length = strcspn(name, "\"\n");
    *flags = name + length + (name[length] == '"');
    return pool_format(pool, "%.*s", (int)length, name);
}

/* An include that a guard made idle leaves no marker, so a header may include any earlier one. */
static void read_markers(struct inclusions *inclusions)
{
    struct pool *pool = inclusions->lowering->pool;
    const char *current = NULL;
    uint32_t latest = NONE;
    for (const char *line = inclusions->lowering->main_text; *line;) {
        const char *flags = "", *name = marked_name(pool, line, &flags);
        if (name && *name != '<' && !strncmp(flags, " 1", 2)) {
            const uint32_t known = inclusions->paths.items.count;
            const uint32_t entered = number_of_name(inclusions, name);
            if (current && *current != '<' && path_is_header(current))
                add_inclusion(inclusions, number_of_name(inclusions, current), entered);
            if (entered == known && latest != NONE)
                add_inclusion(inclusions, entered, latest);
            latest = entered == known ? entered : latest;
        }
        current = name ? name : current;
        line = strchrnul(line, '\n');
        line += *line == '\n';
    }
}

/* Marks the files that the user's name stands for: that file, or else those whose paths end so. */
static void mark_named(const struct inclusions *inclusions, const char *name, bool *is_named)
{
    struct pool *pool = inclusions->lowering->pool;
    const char *resolved = path_resolve(pool, NULL, name);
    const bool exists = !access(name, F_OK);
    for (uint32_t file = 0; file < inclusions->paths.items.count; file++) {
        const char *path = interned_bytes(&inclusions->paths, file);
        is_named[file] = !strcmp(path, resolved) || (!exists && path_is_named(pool, path, name));
    }
}

void find_api_files(struct lowering *lowering)
{
    struct pool *pool = lowering->pool;
    struct unit *unit = lowering->unit;
    struct inclusions inclusions = {.lowering = lowering};
    if (!lowering->request->api_count)
        return;
    read_directives(&inclusions);
    read_markers(&inclusions);
    const uint32_t count = inclusions.paths.items.count;
    const struct rows included = rows_from(pool, count, &inclusions.edges, false);
    for (uint32_t header = 0; header < lowering->request->api_count; header++) {
        bool *is_named = NEW(pool, bool, count);
        mark_named(&inclusions, lowering->request->api[header], is_named);
        bool *is_seen = pool_copy(pool, is_named, count, sizeof *is_seen);
        graph_spread(pool, &included, is_seen);
        for (uint32_t file = 0; file < count; file++) {
            const char *path = interned_bytes(&inclusions.paths, file);
            if (is_named[file])
                intern(pool, &lowering->api_headers, path, strlen(path));
            if (!is_seen[file])
                continue;
            intern(pool, &lowering->api_files, path, strlen(path));
            PUSH(unit->flow.pool, unit->seen,
                 (struct seen_file){header, pool_format(unit->flow.pool, "%s", path)});
        }
    }
}

file_id home_file(struct lowering *lowering, CXCursor declaration)
{
    const CXSourceLocation location = clang_getCursorLocation(declaration);
    CXFile file = physical_file(declaration);
    if (!file)
        return NO_FILE;
    if (!clang_File_isEqual(file, lowering->main_file))
        return file_named(lowering, take_string(lowering, clang_getFileName(file)), location);
    const file_id marked = place_at(lowering, location).file;
    if (is_preprocessed(lowering) ||
        !strcmp(path_extension(lowering->flow->files.at[marked].path), "h"))
        return marked;
    return file_named(lowering, lowering->unit->command->path, location);
}

file_id first_declared_in(struct lowering *lowering, CXCursor declaration)
{
    const file_id first = home_file(lowering, clang_getCanonicalCursor(declaration));
    const file_id file = header_or_first(lowering->flow, first, home_file(lowering, declaration));
    return file != NO_FILE ? file : place_of(lowering, declaration).file;
}

bool is_in_api(struct lowering *lowering, CXCursor declaration)
{
    const file_id file =
        lowering->api_files.items.count ? home_file(lowering, declaration) : NO_FILE;
    if (file == NO_FILE)
        return false;
    const char *path = lowering->flow->files.at[file].path;
    const struct interner *paths =
        is_in_system_header(declaration) ? &lowering->api_headers : &lowering->api_files;
    return intern_find(paths, path, strlen(path)) != NONE;
}

static void note_internal(struct lowering *lowering, const struct declared *declared)
{
    struct flow *flow = lowering->flow;
    const uint32_t number =
        intern_find(&lowering->symbol_names, declared->name, strlen(declared->name));
    const struct symbol *symbol = number == NONE ? NULL : &lowering->unit->symbols.at[number];
    if (symbol && symbol->is_function)
        flow->functions.at[symbol->entity].is_offered |= declared->is_offered;
    else if (symbol)
        flow->variables.at[symbol->entity].is_offered |= declared->is_offered;
}

void note_declarations(struct lowering *lowering)
{
    struct flow *flow = lowering->flow;
    for (uint32_t i = 0; i < lowering->top_level.count; i++) {
        const CXCursor cursor = lowering->top_level.at[i];
        if (cursor.kind != CXCursor_FunctionDecl && cursor.kind != CXCursor_VarDecl)
            continue;
        const bool is_offered = is_in_api(lowering, cursor);
        const file_id file =
            is_offered || !is_in_system_header(cursor) ? home_file(lowering, cursor) : NO_FILE;
        if (file == NO_FILE || !(is_offered || path_is_header(flow->files.at[file].path)))
            continue;
        const char *label = attributes_of(lowering, cursor).label;
        const char *name = label ? label : take_string(lowering, clang_getCursorSpelling(cursor));
        const struct declared declared = {pool_format(flow->pool, "%s", name), file,
                                          cursor.kind == CXCursor_FunctionDecl, is_offered};
        if (clang_getCursorLinkage(cursor) == CXLinkage_Internal)
            note_internal(lowering, &declared);
        else
            PUSH(flow->pool, lowering->unit->declared, declared);
    }
}
