/* Walks a unit, and lowers the definitions that it needs: its own, and those of headers if used. */
#include "frontend/clang/lower.h"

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
    variable.is_defined = true;
    flow->variables.at[id] = variable;
    initialize_static(lowering, declaration, id);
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
    if (declaration.kind == CXCursor_FunctionDecl && is_in_api(lowering, declaration))
        return true;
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
    note_file_assembly(lowering, declaration);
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
    find_api_files(lowering);
    for (uint32_t i = 0; i < lowering->top_level.count; i++)
        lower_top_level(lowering, lowering->top_level.at[i]);
    apply_weak_pragmas(lowering);
    lower_pending(lowering);
    note_declarations(lowering);

    swap_graphs(lowering);
    jump_to(builder, builder->graph.exit);
    graph_finish(builder, flow->initializer);
}
