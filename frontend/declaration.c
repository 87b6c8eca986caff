/* Turns declarations into symbols, and lowers the definitions that the unit needs. */
#include "frontend/lower.h"

#include <string.h>

static uint32_t symbol_of(struct lowering *lowering, CXCursor declaration);

static const char *lasting(struct lowering *lowering, const char *text)
{
    return pool_copy(lowering->flow->pool, text, strlen(text) + 1, 1);
}

static const char *name_of(struct lowering *lowering, CXCursor declaration)
{
    return take_string(lowering, clang_getCursorSpelling(declaration));
}

static bool is_in_system_header(CXCursor cursor)
{
    return clang_Location_isInSystemHeader(clang_getCursorLocation(cursor));
}

CXCursor top_level_named(struct lowering *lowering, const char *name)
{
    const struct cursors all = lowering->top_level;
    for (uint32_t i = lowering->top_positions.count ? 0 : all.count; i-- > 0;) {
        const enum CXCursorKind kind = all.at[i].kind;
        if (kind != CXCursor_FunctionDecl && kind != CXCursor_VarDecl &&
            kind != CXCursor_TypedefDecl)
            continue;
        const char *declared = name_of(lowering, all.at[i]);
        if (intern(lowering->pool, &lowering->top_names, declared, strlen(declared)) ==
            lowering->top_positions.count)
            PUSH(lowering->pool, lowering->top_positions, i);
    }
    const uint32_t number = intern_find(&lowering->top_names, name, strlen(name));
    return number == NONE ? clang_getNullCursor() : all.at[lowering->top_positions.at[number]];
}

static struct variable describe_variable(struct lowering *lowering, CXCursor declaration)
{
    const CXType written = clang_getCursorType(declaration);
    const struct c_type type = c_type(lowering, written);
    return (struct variable){
        .name = lasting(lowering, name_of(lowering, declaration)),
        .type = type.id,
        .storage = clang_getCursorTLSKind(declaration) ? STORAGE_THREAD : STORAGE_STATIC,
        .function = NO_FUNCTION,
        .place = place_of(lowering, declaration),
        .is_const =
            type.is_const && !clang_isVolatileQualifiedType(clang_getCanonicalType(written)),
    };
}

static struct function describe_function(struct lowering *lowering, CXCursor declaration,
                                         const char *label)
{
    const char *name = name_of(lowering, declaration);
    const bool is_system = is_in_system_header(declaration) || !strncmp(name, "__builtin_", 10);
    /* A label such as open64 picks a version of the function; any other says what it really is. */
    const bool is_renamed = label && !is_system && !strstr(label, name) &&
                            clang_Cursor_isNull(clang_getCursorDefinition(declaration));
    return (struct function){.name = lasting(lowering, is_renamed ? label : name),
                             .type = c_type(lowering, clang_getCursorType(declaration)).id,
                             .place = place_of(lowering, declaration),
                             .entry = NO_STEP,
                             .exit = NO_STEP,
                             .is_system = is_system};
}

/* The name has just been interned. */
static void add_symbol(struct lowering *lowering, uint32_t entity, bool is_function,
                       bool is_external)
{
    struct unit *unit = lowering->unit;
    const char *name = interned_bytes(&lowering->symbol_names, unit->symbols.count);
    PUSH(lowering->flow->pool, unit->symbols,
         (struct symbol){name, entity, NONE, STRENGTH_DECLARED, is_function, is_external, false});
}

static void declare(struct lowering *lowering, CXCursor declaration, const char *label)
{
    struct flow *flow = lowering->flow;
    const bool is_function = declaration.kind == CXCursor_FunctionDecl;
    const bool is_external = clang_getCursorLinkage(declaration) != CXLinkage_Internal;
    uint32_t entity;
    if (is_function) {
        entity = PUSH(flow->pool, flow->functions, describe_function(lowering, declaration, label));
        flow->functions.at[entity].is_external = is_external;
    } else {
        entity = PUSH(flow->pool, flow->variables, describe_variable(lowering, declaration));
        flow->variables.at[entity].is_external = is_external;
        flow->variables.at[entity].is_defined = !is_external;
    }
    add_symbol(lowering, entity, is_function, is_external);
}

/* The symbol that an attribute names. If nothing declares it, it is like the symbol `model`. */
static uint32_t symbol_named(struct lowering *lowering, const char *name, uint32_t model)
{
    struct flow *flow = lowering->flow;
    const uint32_t known = intern_find(&lowering->symbol_names, name, strlen(name));
    if (known != NONE)
        return known;
    const CXCursor declaration = top_level_named(lowering, name);
    if (declaration.kind == CXCursor_FunctionDecl || declaration.kind == CXCursor_VarDecl)
        return symbol_of(lowering, declaration);
    if (model == NONE)
        return NONE;
    const struct symbol like = lowering->unit->symbols.at[model];
    const uint32_t number = intern(flow->pool, &lowering->symbol_names, name, strlen(name));
    uint32_t entity;
    if (like.is_function) {
        entity = PUSH(flow->pool, flow->functions, flow->functions.at[like.entity]);
        LAST(flow->functions).name = lasting(lowering, name);
        LAST(flow->functions).is_external = true;
    } else {
        entity = PUSH(flow->pool, flow->variables, flow->variables.at[like.entity]);
        LAST(flow->variables).name = lasting(lowering, name);
        LAST(flow->variables).is_external = true;
        LAST(flow->variables).is_defined = false;
    }
    add_symbol(lowering, entity, like.is_function, true);
    return number;
}

static void define_alias(struct lowering *lowering, CXCursor declaration, uint32_t number,
                         uint32_t flags)
{
    const char *target = attribute_argument(lowering, declaration, ATTRIBUTE_ALIAS);
    const uint32_t aliased = target ? symbol_named(lowering, target, number) : NONE;
    struct symbol *symbols = lowering->unit->symbols.at;
    if (aliased == NONE || symbols[aliased].is_function != symbols[number].is_function)
        return;
    symbols[number].aliased = aliased;
    symbols[number].strength = flags & ATTRIBUTE_WEAK ? STRENGTH_WEAK : STRENGTH_DEFINED;
}

static void note_function(struct lowering *lowering, CXCursor declaration, function_id id,
                          uint32_t flags)
{
    const bool is_noreturn =
        flags & ATTRIBUTE_NORETURN || is_noreturn_type(lowering, clang_getCursorType(declaration));
    struct function *function = &lowering->flow->functions.at[id];
    function->is_noreturn |= is_noreturn;
    function->is_constructor |= (flags & ATTRIBUTE_CONSTRUCTOR) != 0;
    function->is_destructor |= (flags & ATTRIBUTE_DESTRUCTOR) != 0;
    if (flags & ATTRIBUTE_INDIRECT)
        approximate(lowering, APPROXIMATE_CONSTRUCT, function->place,
                    "an ifunc is taken as a function without a body");
}

/* Within a unit, all declarations with linkage that have one name are of one thing. */
static uint32_t symbol_of(struct lowering *lowering, CXCursor declaration)
{
    uint32_t number = map_get(&lowering->symbols, cursor_key(declaration));
    if (number != NONE)
        return number;
    descend(lowering);
    const bool is_function = declaration.kind == CXCursor_FunctionDecl;
    const struct attributes attributes = attributes_of(lowering, declaration);
    const char *name = attributes.label ? attributes.label : name_of(lowering, declaration);
    if (attributes.flags & ATTRIBUTE_OVERLOADABLE)
        name = take_string(lowering, clang_Cursor_getMangling(declaration));
    for (;; name = pool_format(lowering->body.pool, "%s'", name)) {
        number = intern(lowering->flow->pool, &lowering->symbol_names, name, strlen(name));
        if (number == lowering->unit->symbols.count)
            declare(lowering, declaration, attributes.label);
        if (lowering->unit->symbols.at[number].is_function == is_function)
            break; /* as it does at once, unless a label gives a variable a function's name */
    }
    map_put(lowering->pool, &lowering->symbols, cursor_key(declaration), number);
    if (is_function)
        note_function(lowering, declaration, lowering->unit->symbols.at[number].entity,
                      attributes.flags);
    const CXCursor definition = clang_getCursorDefinition(declaration);
    if (attributes.flags & ATTRIBUTE_ALIAS)
        define_alias(lowering, declaration, number, attributes.flags);
    else if (!clang_Cursor_isNull(definition))
        PUSH(lowering->pool, lowering->pending, (struct pending){definition, number});
    return number;
}

expr_id new_local(struct lowering *lowering, CXCursor declaration, type_id type)
{
    struct flow *flow = lowering->flow;
    struct variable variable = describe_variable(lowering, declaration);
    variable.is_const &= type == variable.type; /* `const int a[]` is a pointer that may change */
    variable.type = type;
    variable.function = lowering->body.function;
    variable.is_defined = true;
    variable.is_parameter = declaration.kind == CXCursor_ParmDecl;
    if (clang_Cursor_hasVarDeclGlobalStorage(declaration) != 1)
        variable.storage = STORAGE_AUTOMATIC;
    const variable_id id = PUSH(flow->pool, flow->variables, variable);
    const expr_id address = make_variable(&lowering->builder, id, type);
    map_put(lowering->body.pool, &lowering->body.locals, cursor_key(declaration), address);
    return address;
}

/* A local whose declaration was lost to an error, or that hides in a type. */
static expr_id stray_local(struct lowering *lowering, CXCursor declaration)
{
    const type_id type = c_type(lowering, clang_getCursorType(declaration)).id;
    const expr_id address = new_local(lowering, declaration, type);
    const variable_id variable = flow_expr(lowering->flow, address)->variable;
    if (lowering->flow->variables.at[variable].storage == STORAGE_AUTOMATIC)
        PUSH(lowering->body.pool, lowering->body.scopes,
             (struct scope){NO_SCOPE, 1, variable, NO_FUNCTION, true});
    return address;
}

expr_id declared_address(struct lowering *lowering, CXCursor declaration)
{
    struct builder *builder = &lowering->builder;
    const bool is_function = declaration.kind == CXCursor_FunctionDecl;
    const expr_id local = map_get(&lowering->body.locals, cursor_key(declaration));
    if (local != NO_EXPR)
        return local;
    if (!is_function && clang_getCursorLinkage(declaration) == CXLinkage_NoLinkage)
        return stray_local(lowering, declaration);
    const uint32_t number = symbol_of(lowering, declaration);
    const uint32_t entity = lowering->unit->symbols.at[number].entity;
    const type_id type = c_type(lowering, clang_getCursorType(declaration)).id;
    return is_function ? make_function(builder, entity, type)
                       : make_variable(builder, entity, type);
}

function_id cleanup_function(struct lowering *lowering, CXCursor declaration)
{
    if (!(attributes_of(lowering, declaration).flags & ATTRIBUTE_CLEANUP))
        return NO_FUNCTION;
    const char *name = attribute_argument(lowering, declaration, ATTRIBUTE_CLEANUP);
    const uint32_t number = name ? symbol_named(lowering, name, NONE) : NONE;
    if (number != NONE && lowering->unit->symbols.at[number].is_function)
        return lowering->unit->symbols.at[number].entity;
    approximate(lowering, APPROXIMATE_CONSTRUCT, place_of(lowering, declaration),
                "the cleanup function of this variable was not found, and is not called");
    return NO_FUNCTION;
}

static void swap_graphs(struct lowering *lowering)
{
    const struct graph graph = lowering->builder.graph;
    lowering->builder.graph = lowering->other_graph;
    lowering->other_graph = graph;
    lowering->is_static = !lowering->is_static;
}

static void initialize_static(struct lowering *lowering, CXCursor declaration, variable_id id)
{
    const CXCursor initializer = clang_Cursor_getVarDeclInitializer(declaration);
    const struct variable variable = lowering->flow->variables.at[id];
    if (clang_Cursor_isNull(initializer))
        return;
    swap_graphs(lowering);
    lower_initializer(lowering, make_variable(&lowering->builder, id, variable.type), initializer,
                      variable.place);
    swap_graphs(lowering);
}

void lower_static_local(struct lowering *lowering, CXCursor declaration)
{
    if (clang_getCursorLinkage(declaration) != CXLinkage_NoLinkage) {
        symbol_of(lowering, declaration);
        return;
    }
    const type_id type = c_type(lowering, clang_getCursorType(declaration)).id;
    const expr_id address = new_local(lowering, declaration, type);
    initialize_static(lowering, declaration, flow_expr(lowering->flow, address)->variable);
}

/* The loader calls the functions whose addresses are in certain sections. */
static void note_section(struct lowering *lowering, CXCursor declaration, expr_id first)
{
    struct flow *flow = lowering->flow;
    const char *section = attribute_argument(lowering, declaration, ATTRIBUTE_SECTION);
    for (expr_id id = first; section && id < flow->exprs.count; id++) {
        if (flow_expr(flow, id)->kind != EXPR_FUNCTION)
            continue;
        struct function *function = &flow->functions.at[flow_expr(flow, id)->function];
        function->is_constructor |= strstr(section, "init_array") || strstr(section, ".ctors");
        function->is_destructor |= strstr(section, "fini_array") || strstr(section, ".dtors");
    }
}

static void define_variable(struct lowering *lowering, CXCursor declaration, uint32_t number)
{
    struct flow *flow = lowering->flow;
    const uint32_t flags = attributes_of(lowering, declaration).flags;
    const bool is_tentative = clang_Cursor_isNull(clang_Cursor_getVarDeclInitializer(declaration));
    struct variable variable = describe_variable(lowering, declaration);
    struct symbol *symbol = &lowering->unit->symbols.at[number];
    const variable_id id = symbol->entity;
    if (symbol->aliased != NONE || symbol->is_initialized)
        return;
    symbol->is_initialized = !is_tentative;
    symbol->strength = is_tentative ? STRENGTH_TENTATIVE : STRENGTH_DEFINED;
    if (flags & ATTRIBUTE_WEAK)
        symbol->strength = STRENGTH_WEAK;
    variable.is_external = symbol->is_external;
    variable.is_defined = true;
    flow->variables.at[id] = variable;
    const expr_id first = flow->exprs.count;
    initialize_static(lowering, declaration, id);
    if (flags & ATTRIBUTE_SECTION)
        note_section(lowering, declaration, first);
}

/* An inline body that another unit or a library must also supply. If any declaration lacks
 * `inline`, C makes it the real one, which to us is merely the first of equals. */
static bool is_spare_body(CXCursor definition, uint32_t flags)
{
    const bool is_extern = clang_Cursor_getStorageClass(definition) == CX_SC_Extern;
    return clang_getCursorLinkage(definition) != CXLinkage_Internal &&
           clang_Cursor_isFunctionInlined(definition) &&
           (is_extern || !(flags & ATTRIBUTE_GNU_INLINE));
}

static void define_function(struct lowering *lowering, CXCursor definition, uint32_t number)
{
    const function_id id = lowering->unit->symbols.at[number].entity;
    if (lowering->flow->functions.at[id].entry != NO_STEP)
        return;
    const uint32_t flags = attributes_of(lowering, definition).flags;
    const bool is_spare = is_spare_body(definition, flags);
    const bool is_system = is_in_system_header(definition);
    if (is_spare && (is_system || flags & ATTRIBUTE_ARTIFICIAL))
        return; /* the C library's shortcut for a function that is better known by its name */
    const type_id type = c_type(lowering, clang_getCursorType(definition)).id;
    const struct place place = place_of(lowering, definition);
    note_function(lowering, definition, id, flags);
    struct function *function = &lowering->flow->functions.at[id];
    function->type = type;
    function->place = place;
    function->is_system = is_system;
    lowering->unit->symbols.at[number].strength = is_spare                 ? STRENGTH_INLINE
                                                  : flags & ATTRIBUTE_WEAK ? STRENGTH_WEAK
                                                                           : STRENGTH_DEFINED;
    lower_function(lowering, definition, id);
}

static void lower_pending(struct lowering *lowering)
{
    const struct body outer = lowering->body;
    for (uint32_t i = 0; i < lowering->pending.count; i++) {
        const struct pending pending = lowering->pending.at[i];
        lowering->body = (struct body){.pool = pool_new(&lowering->unit->task),
                                       .declaration = pending.declaration,
                                       .function = NO_FUNCTION};
        if (pending.declaration.kind == CXCursor_FunctionDecl)
            define_function(lowering, pending.declaration, pending.symbol);
        else
            define_variable(lowering, pending.declaration, pending.symbol);
        pool_free(lowering->body.pool);
    }
    lowering->pending.count = 0;
    lowering->body = outer;
}

static bool is_in_main_file(struct lowering *lowering, CXCursor cursor)
{
    CXFile file = NULL;
    clang_getExpansionLocation(clang_getCursorLocation(cursor), &file, NULL, NULL, NULL);
    return clang_File_isEqual(file, lowering->main_file);
}

/* Whether a declaration at file scope counts even if nothing refers to it. */
static bool is_root(struct lowering *lowering, CXCursor declaration, bool is_definition)
{
    const uint32_t rooting =
        ATTRIBUTE_ALIAS | ATTRIBUTE_CONSTRUCTOR | ATTRIBUTE_DESTRUCTOR | ATTRIBUTE_SECTION;
    const bool is_system = is_in_system_header(declaration);
    if (!is_definition)
        return !is_system && attributes_of(lowering, declaration).flags & ATTRIBUTE_ALIAS;
    const bool is_inline = clang_Cursor_isFunctionInlined(declaration);
    if (clang_getCursorLinkage(declaration) != CXLinkage_Internal)
        return !is_system || !is_inline;
    if (!is_system && ((declaration.kind == CXCursor_FunctionDecl && !is_inline) ||
                       is_in_main_file(lowering, declaration)))
        return true;
    return !(is_system && is_inline) && attributes_of(lowering, declaration).flags & rooting;
}

static void lower_top_level(struct lowering *lowering, CXCursor declaration)
{
    const bool is_variable = declaration.kind == CXCursor_VarDecl;
    if (!is_variable && declaration.kind != CXCursor_FunctionDecl)
        return;
    const bool is_definition = clang_isCursorDefinition(declaration);
    const bool is_tentative =
        is_variable && !is_definition && clang_Cursor_getStorageClass(declaration) != CX_SC_Extern;
    if (!is_root(lowering, declaration, is_definition || is_tentative))
        return;
    const uint32_t number = symbol_of(lowering, declaration);
    if (is_tentative)
        PUSH(lowering->pool, lowering->pending, (struct pending){declaration, number});
    lower_pending(lowering);
}

void lower_unit(struct lowering *lowering)
{
    struct flow *flow = lowering->flow;
    struct builder *builder = &lowering->builder;
    const struct place nowhere = place_at(lowering, clang_getNullLocation());
    c_types_begin(lowering);
    flow->initializer =
        PUSH(flow->pool, flow->functions, (struct function){.name = "", .entry = NO_STEP});
    swap_graphs(lowering);
    graph_begin(builder, nowhere);
    swap_graphs(lowering);

    lowering->top_level = children(lowering, clang_getTranslationUnitCursor(lowering->translation));
    for (uint32_t i = 0; i < lowering->top_level.count; i++)
        lower_top_level(lowering, lowering->top_level.at[i]);

    swap_graphs(lowering);
    jump_to(builder, builder->graph.exit);
    graph_finish(builder, flow->initializer);
}
