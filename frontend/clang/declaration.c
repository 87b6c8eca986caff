/* Turns declarations into the flow's functions and variables, and the unit's symbols. */
#include "frontend/clang/lower.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char *lasting(struct lowering *lowering, const char *text)
{
    return pool_copy(lowering->flow->pool, text, strlen(text) + 1, 1);
}

static const char *name_of(struct lowering *lowering, CXCursor declaration)
{
    return take_string(lowering, clang_getCursorSpelling(declaration));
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

static bool is_va_list(struct lowering *lowering, CXType type)
{
    while (type.kind == CXType_Elaborated || type.kind == CXType_Typedef) {
        const CXCursor name = clang_getTypeDeclaration(type);
        if (name.kind != CXCursor_TypedefDecl)
            return false;
        const char *spelled = name_of(lowering, name);
        if (!strcmp(spelled, "va_list") || !strcmp(spelled, "__builtin_va_list"))
            return true;
        type = clang_getTypedefDeclUnderlyingType(name);
    }
    return false;
}

static const char *section_of(struct lowering *lowering, CXCursor declaration)
{
    const char *name = attribute_argument(lowering, declaration, ATTRIBUTE_SECTION);
    if (!name) /* an inherited attribute is not printed */
        name =
            attribute_argument(lowering, clang_getCanonicalCursor(declaration), ATTRIBUTE_SECTION);
    return lasting(lowering, name ? name : "");
}

/* Canonical types do not tell sig_atomic_t from int. */
static bool is_signal_flag(struct lowering *lowering, CXType type)
{
    if (!clang_isVolatileQualifiedType(clang_getCanonicalType(type)))
        return false;
    for (CXCursor name = clang_getTypeDeclaration(type); name.kind == CXCursor_TypedefDecl;
         name = clang_getTypeDeclaration(clang_getTypedefDeclUnderlyingType(name)))
        if (!strcmp(name_of(lowering, name), "sig_atomic_t"))
            return true;
    return false;
}

struct variable describe_variable(struct lowering *lowering, CXCursor declaration)
{
    const CXType written = clang_getCursorType(declaration);
    const struct c_type type = c_type(lowering, written);
    const uint32_t flags = attributes_of(lowering, declaration).flags;
    return (struct variable){
        .is_used = (flags & ATTRIBUTE_USED) != 0,
        .section = flags & ATTRIBUTE_SECTION ? section_of(lowering, declaration) : NULL,
        .name = lasting(lowering, name_of(lowering, declaration)),
        .type = type.id,
        .storage = clang_getCursorTLSKind(declaration) ? STORAGE_THREAD : STORAGE_STATIC,
        .function = NO_FUNCTION,
        .place = place_of(lowering, declaration),
        .declared_in = first_declared_in(lowering, declaration),
        .is_signal_flag = is_signal_flag(lowering, written),
        .is_volatile = clang_isVolatileQualifiedType(clang_getCanonicalType(written)),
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
                             .is_system = is_system,
                             .declared_in = first_declared_in(lowering, declaration)};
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
    } else {
        entity = PUSH(flow->pool, flow->variables, describe_variable(lowering, declaration));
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
        const struct function other = flow->functions.at[like.entity];
        entity = PUSH(flow->pool, flow->functions,
                      (struct function){lasting(lowering, name), other.type, other.place,
                                        .entry = NO_STEP, .exit = NO_STEP,
                                        .declared_in = other.declared_in});
    } else {
        entity = PUSH(flow->pool, flow->variables, flow->variables.at[like.entity]);
        LAST(flow->variables).name = lasting(lowering, name);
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

void note_function(struct lowering *lowering, CXCursor declaration, function_id id, uint32_t flags)
{
    const bool is_noreturn =
        flags & ATTRIBUTE_NORETURN || is_noreturn_type(lowering, clang_getCursorType(declaration));
    const uint32_t ordered = flags & (ATTRIBUTE_CONSTRUCTOR | ATTRIBUTE_DESTRUCTOR);
    const char *priority = ordered ? attribute_argument(lowering, declaration, ordered) : NULL;
    struct function *function = &lowering->flow->functions.at[id];
    if (priority)
        function->priority = (uint32_t)strtoul(priority, NULL, 10);
    function->is_noreturn |= is_noreturn;
    function->is_used |= (flags & ATTRIBUTE_USED) != 0;
    function->is_constructor |= (flags & ATTRIBUTE_CONSTRUCTOR) != 0;
    function->is_destructor |= (flags & ATTRIBUTE_DESTRUCTOR) != 0;
    if (flags & ATTRIBUTE_INDIRECT)
        approximate(lowering, APPROXIMATE_CONSTRUCT, function->place,
                    "an ifunc is taken as a function without a body");
}

uint32_t symbol_of(struct lowering *lowering, CXCursor declaration)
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
    const type_id declared = variable.type;
    variable.is_const &= type == declared; /* `const int a[]` is a pointer that may change */
    variable.type = type;
    variable.function = lowering->body.function;
    variable.is_defined = true;
    variable.is_parameter = declaration.kind == CXCursor_ParmDecl;
    variable.is_va_list = kind_of(&lowering->builder, declared) == TYPE_POINTER &&
                          is_va_list(lowering, clang_getCursorType(declaration));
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
    if (is_function)
        return make_function(builder, entity, type);
    const expr_id address = make_variable(builder, entity, type);
    if (may_bound_section(lowering->unit->symbols.at[number].name))
        builder->depths.at[address] = DEEPEST_BOUND;
    return address;
}

function_id cleanup_function(struct lowering *lowering, CXCursor declaration)
{
    if (!(attributes_of(lowering, declaration).flags & ATTRIBUTE_CLEANUP))
        return NO_FUNCTION;
    if (lowering->unit->command->flags.has_exceptions)
        approximate(lowering, APPROXIMATE_CONSTRUCT, place_of(lowering, declaration),
                    "with -fexceptions this clean-up also runs when its thread exits or is "
                    "cancelled, which is not followed");
    const char *name = attribute_argument(lowering, declaration, ATTRIBUTE_CLEANUP);
    const uint32_t number = name ? symbol_named(lowering, name, NONE) : NONE;
    if (number != NONE && lowering->unit->symbols.at[number].is_function)
        return lowering->unit->symbols.at[number].entity;
    approximate(lowering, APPROXIMATE_CONSTRUCT, place_of(lowering, declaration),
                "the cleanup function of this variable was not found, and is not called");
    return NO_FUNCTION;
}

/* The identifier at `*at`, if there is one after any blanks; moves past it. */
static const char *read_name(struct pool *pool, const char **at)
{
    const char *start = *at + strspn(*at, " \t");
    for (*at = start; isalnum((unsigned char)**at) || **at == '_';)
        ++*at;
    return pool_format(pool, "%.*s", (int)(*at - start), start);
}

/* `at` is just after "#pragma weak", which is followed by "name" or "name = target". */
static void apply_weak_pragma(struct lowering *lowering, const char *at)
{
    const char *name = read_name(lowering->pool, &at);
    uint32_t number = intern_find(&lowering->symbol_names, name, strlen(name)), aliased = NONE;
    at += strspn(at, " \t");
    if (*at++ == '=')
        aliased = symbol_named(lowering, read_name(lowering->pool, &at), NONE);
    if (aliased != NONE)
        number = symbol_named(lowering, name, aliased);
    if (number == NONE)
        return;
    struct symbol *symbol = &lowering->unit->symbols.at[number];
    if (aliased != NONE && symbol->strength == STRENGTH_DECLARED &&
        symbol->is_function == lowering->unit->symbols.at[aliased].is_function)
        symbol->aliased = aliased;
    if (symbol->strength > STRENGTH_WEAK || symbol->aliased != NONE)
        symbol->strength = STRENGTH_WEAK;
}

void apply_weak_pragmas(struct lowering *lowering)
{
    for (const char *at = lowering->main_text; (at = strstr(at, "pragma")); at++) {
        const char *before = at, *after = at + strlen("pragma");
        while (before > lowering->main_text && strchr("# \t", before[-1]))
            before--;
        const bool is_directive =
            before < at && (before == lowering->main_text || before[-1] == '\n');
        if (is_directive && !strcmp(read_name(lowering->pool, &after), "weak"))
            apply_weak_pragma(lowering, after);
    }
}
