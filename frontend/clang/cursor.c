/* Asks libclang about cursors: their children, tokens, places and constant values. */
#include "frontend/clang/lower.h"

#include <string.h>

/* Counts every cursor, and keeps those that fit. */
struct collector {
    CXCursor *at;
    uint32_t count, capacity;
    enum CXChildVisitResult onward;
};

static enum CXChildVisitResult collect(CXCursor cursor, CXCursor parent, CXClientData data)
{
    (void)parent;
    struct collector *collector = data;
    if (collector->count < collector->capacity)
        collector->at[collector->count] = cursor;
    collector->count++;
    return collector->onward;
}

static enum CXVisitorResult collect_field(CXCursor cursor, CXClientData data)
{
    collect(cursor, cursor, data);
    return CXVisit_Continue;
}

/* Visits the fields of `record` if there is one, else what is under `parent`. */
static struct cursors gather(struct lowering *lowering, CXCursor parent, const CXType *record,
                             enum CXChildVisitResult onward)
{
    for (;;) {
        struct collector collector = {lowering->collected.at, 0, lowering->collected.capacity,
                                      onward};
        if (record)
            clang_Type_visitFields(*record, collect_field, &collector);
        else
            clang_visitChildren(parent, collect, &collector);
        if (collector.count <= collector.capacity)
            return (struct cursors){
                pool_copy(lowering->body.pool, collector.at, collector.count, sizeof(CXCursor)),
                collector.count};
        RESERVE(lowering->pool, lowering->collected, collector.count);
    }
}

struct cursors children(struct lowering *lowering, CXCursor parent)
{
    return gather(lowering, parent, NULL, CXChildVisit_Continue);
}

struct cursors descendants(struct lowering *lowering, CXCursor parent)
{
    return gather(lowering, parent, NULL, CXChildVisit_Recurse);
}

struct cursors record_fields(struct lowering *lowering, CXType record)
{
    return gather(lowering, clang_getNullCursor(), &record, CXChildVisit_Continue);
}

static enum CXChildVisitResult keep_last(CXCursor cursor, CXCursor parent, CXClientData data)
{
    (void)parent;
    *(CXCursor *)data = cursor;
    return CXChildVisit_Continue;
}

CXCursor last_child(CXCursor parent)
{
    CXCursor last = clang_getNullCursor();
    clang_visitChildren(parent, keep_last, &last);
    return last;
}

const char *take_string(struct lowering *lowering, CXString string)
{
    const char *bytes = clang_getCString(string);
    const char *copy = bytes ? pool_copy(lowering->body.pool, bytes, strlen(bytes) + 1, 1) : "";
    clang_disposeString(string);
    return copy;
}

const char *first_token(struct lowering *lowering, CXCursor cursor)
{
    const CXSourceLocation location = clang_getCursorLocation(cursor);
    CXToken *tokens = NULL;
    unsigned count = 0;
    clang_tokenize(lowering->translation, clang_getRange(location, location), &tokens, &count);
    if (!count)
        return "";
    const CXString spelling = clang_getTokenSpelling(lowering->translation, tokens[0]);
    clang_disposeTokens(lowering->translation, tokens, count);
    return take_string(lowering, spelling);
}

bool is_implicit_cast(CXCursor cursor, CXCursor child)
{
    return clang_isExpression(child.kind) &&
           clang_equalLocations(clang_getCursorLocation(cursor), clang_getCursorLocation(child));
}

CXCursor skip_wrappers(struct lowering *lowering, CXCursor cursor)
{
    while (cursor.kind == CXCursor_ParenExpr || cursor.kind == CXCursor_UnexposedExpr) {
        const struct cursors inner = children(lowering, cursor);
        if (inner.count != 1 ||
            (cursor.kind == CXCursor_UnexposedExpr && !is_implicit_cast(cursor, inner.at[0])))
            break;
        cursor = inner.at[0];
    }
    return cursor;
}

struct excerpt excerpt_at(struct lowering *lowering, CXSourceLocation location, bool is_spelling)
{
    CXFile file = NULL;
    unsigned offset = 0;
    (is_spelling ? clang_getSpellingLocation : clang_getFileLocation)(location, &file, NULL, NULL,
                                                                      &offset);
    if (file && file != lowering->last_file) {
        lowering->last_file = file;
        lowering->last_contents =
            clang_getFileContents(lowering->translation, file, &lowering->last_size);
    }
    const char *text = lowering->last_contents;
    if (!file || !text || offset > lowering->last_size)
        return (struct excerpt){0};
    return (struct excerpt){text, text + offset, text + lowering->last_size};
}

static struct file describe_file(struct lowering *lowering, const char *name)
{
    const struct command *command = lowering->unit->command;
    struct pool *pool = lowering->flow->pool;
    const bool is_main = !strcmp(name, command->path);
    if (is_main && command->text)
        return (struct file){command->name, name, pool_format(pool, "%s", lowering->main_text),
                             false};
    if (is_main)
        return (struct file){.name = command->name, .path = path_resolve(pool, NULL, name)};
    const char *path = path_resolve(pool, command->directory, name);
    while (!strncmp(name, "./", 2))
        name += 2;
    return (struct file){.name = command->directory ? path_for_people(path)
                                                    : pool_format(pool, "%s", name),
                         .path = path};
}

file_id file_named(struct lowering *lowering, const char *name, CXSourceLocation location)
{
    struct flow *flow = lowering->flow;
    const file_id last = lowering->last_place.file;
    if (last < flow->files.count && !strcmp(name, interned_bytes(&lowering->file_names, last)))
        return last;
    const file_id id = intern(flow->pool, &lowering->file_names, name, strlen(name));
    if (id == flow->files.count) {
        struct file file = describe_file(lowering, interned_bytes(&lowering->file_names, id));
        file.is_system = clang_Location_isInSystemHeader(location);
        PUSH(flow->pool, flow->files, file);
    }
    return id;
}

struct place place_at(struct lowering *lowering, CXSourceLocation location)
{
    if (lowering->flow->files.count && clang_equalLocations(location, lowering->last_location))
        return lowering->last_place;
    CXString name;
    unsigned line = 0, column = 0;
    clang_getPresumedLocation(location, &name, &line, &column);
    const char *spelled = clang_getCString(name);
    const char *file = spelled && *spelled ? spelled : lowering->unit->command->path;
    lowering->last_place = (struct place){file_named(lowering, file, location), line, column};
    lowering->last_location = location;
    clang_disposeString(name);
    return lowering->last_place;
}

struct place place_of(struct lowering *lowering, CXCursor cursor)
{
    /* libclang locates a member access at the member's name, also through implicit casts. */
    if (cursor.kind == CXCursor_MemberRefExpr || cursor.kind == CXCursor_UnexposedExpr)
        return place_at(lowering, clang_getRangeStart(clang_getCursorExtent(cursor)));
    return place_at(lowering, clang_getCursorLocation(cursor));
}

bool is_in_system_header(CXCursor cursor)
{
    return clang_Location_isInSystemHeader(clang_getCursorLocation(cursor));
}

bool evaluate(CXCursor cursor, int64_t *value)
{
    CXEvalResult result = clang_Cursor_Evaluate(cursor);
    if (!result)
        return false;
    const bool is_integer = clang_EvalResult_getKind(result) == CXEval_Int;
    if (is_integer)
        *value = clang_EvalResult_getAsLongLong(result);
    clang_EvalResult_dispose(result);
    return is_integer;
}

void approximate(struct lowering *lowering, enum approximation_kind kind, struct place place,
                 const char *message)
{
    struct flow *flow = lowering->flow;
    PUSH(flow->pool, flow->approximations,
         (struct approximation){kind, message, place, lowering->body.function});
}

void descend(struct lowering *lowering)
{
    struct task *task = &lowering->unit->task;
    task_tick(task);
    if ((uintptr_t)__builtin_frame_address(0) < (uintptr_t)lowering->stack_floor)
        task_fail(task, FAULT_LIMIT, "%s: the code is nested too deeply, at about line %u",
                  lowering->unit->command->name, lowering->last_place.line);
}
