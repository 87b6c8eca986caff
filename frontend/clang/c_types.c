/* Converts libclang's types to those of the flow, each one once. */
#include "frontend/clang/lower.h"

#include <string.h>

#define NORETURN_SPELLING "__attribute__((noreturn))"

void c_types_begin(struct lowering *lowering)
{
    struct builder *builder = &lowering->builder;
    CXTargetInfo target = clang_getTranslationUnitTargetInfo(lowering->translation);
    const uint32_t size = (uint32_t)clang_TargetInfo_getPointerWidth(target) / 8;
    lowering->flow->triple = pool_format(lowering->flow->pool, "%s",
                                         take_string(lowering, clang_TargetInfo_getTriple(target)));
    clang_TargetInfo_dispose(target);
    lowering->flow->pointer_size = size;
    builder->types = (struct type_table){.flow = lowering->flow, .scratch = lowering->pool};
    types_begin(&builder->types, true, MIN(size, sizeof(int)));
    builder->offset_type = type_integer(&builder->types, "long", size, true);
}

static uint64_t size_of(CXType type)
{
    const long long size = clang_Type_getSizeOf(type);
    return size < 0 ? 0 : (uint64_t)size;
}

static const char *spelling(struct lowering *lowering, CXType type)
{
    return take_string(lowering, clang_getTypeSpelling(clang_getUnqualifiedType(type)));
}

static type_id convert_scalar(struct lowering *lowering, CXType type)
{
    const enum CXTypeKind kind = type.kind;
    struct type scalar = {.kind = TYPE_OPAQUE, .name = spelling(lowering, type)};
    /* The types of erroneous code have no size, and libclang must not be asked for it. */
    if (kind != CXType_Dependent && kind != CXType_Overload && *scalar.name != '<')
        scalar.size = size_of(type);
    if (kind >= CXType_Bool && kind <= CXType_Int128) {
        scalar.kind = TYPE_INTEGER;
        scalar.bits = kind == CXType_Bool ? 1 : (uint16_t)(scalar.size * 8);
        scalar.is_signed = kind >= CXType_Char_S;
    }
    const type_id id = type_scalar(&lowering->builder.types, scalar);
    if (kind == CXType_Char_S || kind == CXType_Char_U) /* only now is its sign known */
        lowering->flow->char_type = id;
    return id;
}

static void convert_fields(struct lowering *lowering, type_id owner, struct cursors members)
{
    struct flow *flow = lowering->flow;
    const bool is_union = flow_type(flow, owner)->kind == TYPE_UNION;
    field_id id = flow_type(flow, owner)->first, run = NO_FIELD;
    for (uint32_t i = 0; i < members.count; i++) {
        const CXCursor member = members.at[i];
        const int width = clang_getFieldDeclBitWidth(member);
        run = width <= 0 || is_union ? NO_FIELD : MIN(run, id);
        if (width == 0)
            continue;
        /* libclang makes up a name for an anonymous member, which is no identifier. */
        const char *name = take_string(lowering, clang_getCursorSpelling(member));
        const long long offset = is_union ? 0 : clang_Cursor_getOffsetOfField(member);
        const struct field field = {
            .name = strchr(name, '(') ? "" : pool_copy(flow->pool, name, strlen(name) + 1, 1),
            .type = c_type(lowering, clang_getCursorType(member)).id,
            .owner = owner,
            .bit_offset = (uint64_t)MAX(offset, 0),
            .bit_width = (uint32_t)MAX(width, 0),
            .unit = MIN(run, id),
        };
        flow->fields.at[id] = field;
        map_put(lowering->pool, &lowering->fields, cursor_key(member), id++);
    }
}

static bool is_in_function(CXCursor cursor)
{
    while (clang_isDeclaration(cursor.kind) && cursor.kind != CXCursor_FunctionDecl)
        cursor = clang_getCursorLexicalParent(cursor);
    return cursor.kind == CXCursor_FunctionDecl;
}

static void place_record(struct lowering *lowering, type_id id, CXCursor definition)
{
    const file_id file =
        clang_Cursor_isNull(definition) ? NO_FILE : home_file(lowering, definition);
    struct flow *flow = lowering->flow;
    flow->types.at[id].file = file;
    flow->types.at[id].is_opaque = file != NO_FILE && is_in_function(definition) &&
                                   strcmp(path_extension(flow->files.at[file].path), "i") != 0;
}

static type_id convert_record(struct lowering *lowering, CXType type)
{
    const CXCursor declaration = clang_getTypeDeclaration(type);
    const uint64_t key = cursor_key(clang_getCanonicalCursor(declaration));
    const type_id known = map_get(&lowering->records, key);
    if (known != NO_TYPE)
        return known;
    const bool is_union = declaration.kind == CXCursor_UnionDecl;
    const struct cursors members = record_fields(lowering, type);
    struct type record = {.kind = is_union ? TYPE_UNION : TYPE_STRUCT,
                          .name = is_union ? UNTAGGED_UNION : UNTAGGED_STRUCT,
                          .size = size_of(type)};
    if (!clang_Cursor_isAnonymous(declaration))
        record.name = spelling(lowering, type);
    for (uint32_t i = 0; i < members.count; i++)
        record.count += clang_getFieldDeclBitWidth(members.at[i]) != 0;
    const type_id id = type_record(&lowering->builder.types, record);
    map_put(lowering->pool, &lowering->records, key, id);
    place_record(lowering, id, clang_getCursorDefinition(declaration));
    convert_fields(lowering, id, members);
    return id;
}

static type_id convert_function(struct lowering *lowering, CXType type)
{
    const uint32_t count = (uint32_t)MAX(clang_getNumArgTypes(type), 0);
    type_id *parameters = NEW(lowering->body.pool, type_id, count);
    for (uint32_t i = 0; i < count; i++)
        parameters[i] = adjusted_type(lowering, clang_getArgType(type, i));
    const type_id result = c_type(lowering, clang_getResultType(type)).id;
    return type_function(&lowering->builder.types, result, parameters, count,
                         clang_isFunctionTypeVariadic(type));
}

static struct c_type convert(struct lowering *lowering, CXType type)
{
    struct type_table *table = &lowering->builder.types;
    struct c_type result = {.is_const = clang_isConstQualifiedType(type),
                            .noreturn = TRUTH_UNKNOWN};
    struct c_type part = {0};
    descend(lowering);
    switch (type.kind) {
    case CXType_Void:
        result.id = lowering->flow->void_type;
        break;
    case CXType_Invalid:
        result.id = lowering->flow->int_type;
        break;
    case CXType_Pointer:
    case CXType_BlockPointer:
        part = c_type(lowering, clang_getPointeeType(type));
        result.id = type_pointer(table, part.id, part.is_const);
        break;
    case CXType_NullPtr:
        result.id = type_pointer(table, lowering->flow->void_type, false);
        break;
    case CXType_ConstantArray:
    case CXType_IncompleteArray:
    case CXType_VariableArray:
        part = c_type(lowering, clang_getArrayElementType(type));
        result.id = type_array(table, part.id, (uint64_t)MAX(clang_getArraySize(type), 0));
        break;
    case CXType_Atomic:
        result.id = c_type(lowering, clang_Type_getValueType(type)).id;
        result.is_atomic = lowering->has_atomics = true;
        break;
    case CXType_Enum:
        result.id =
            c_type(lowering, clang_getEnumDeclIntegerType(clang_getTypeDeclaration(type))).id;
        break;
    case CXType_Record:
        result.id = convert_record(lowering, type);
        break;
    case CXType_FunctionProto:
    case CXType_FunctionNoProto:
        result.id = convert_function(lowering, type);
        break;
    default:
        result.id = convert_scalar(lowering, type);
    }
    result.is_variable = part.is_variable || type.kind == CXType_VariableArray;
    return result;
}

static uint32_t c_type_number(struct lowering *lowering, CXType type)
{
    const uint64_t key = (uintptr_t)type.data[0];
    uint32_t number = map_get(&lowering->c_type_numbers, key);
    if (number != NONE)
        return number;
    const CXType canonical = clang_getCanonicalType(type);
    if (type.kind != CXType_Invalid && canonical.data[0] != type.data[0])
        number = c_type_number(lowering, canonical);
    else
        number = PUSH(lowering->pool, lowering->c_types, convert(lowering, type));
    map_put(lowering->pool, &lowering->c_type_numbers, key, number);
    return number;
}

struct c_type c_type(struct lowering *lowering, CXType type)
{
    const uint32_t number = c_type_number(lowering, type);
    return lowering->c_types.at[number];
}

type_id adjusted_type(struct lowering *lowering, CXType type)
{
    const struct c_type converted = c_type(lowering, type);
    const struct type *plain = flow_type(lowering->flow, converted.id);
    if (plain->kind == TYPE_ARRAY)
        return type_pointer(&lowering->builder.types, plain->target, converted.is_const);
    if (plain->kind == TYPE_FUNCTION)
        return type_pointer(&lowering->builder.types, converted.id, false);
    return converted.id;
}

type_id value_type(struct lowering *lowering, CXCursor expression)
{
    return adjusted_type(lowering, clang_getCursorType(expression));
}

/* Only the spelling shows it: at the end, unless the result is itself a function pointer. */
static bool is_spelled_noreturn(struct lowering *lowering, CXType function)
{
    const char *spelled = spelling(lowering, function);
    const size_t length = strlen(spelled), suffix = strlen(NORETURN_SPELLING);
    return length > suffix && !strcmp(spelled + length - suffix, NORETURN_SPELLING) &&
           !strstr(spelling(lowering, clang_getResultType(function)), NORETURN_SPELLING);
}

bool is_noreturn_type(struct lowering *lowering, CXType function)
{
    function = clang_getCanonicalType(function);
    if (function.kind != CXType_FunctionProto && function.kind != CXType_FunctionNoProto)
        return false;
    const uint32_t number = c_type_number(lowering, function);
    enum truth *noreturn = &lowering->c_types.at[number].noreturn;
    if (*noreturn == TRUTH_UNKNOWN)
        *noreturn = is_spelled_noreturn(lowering, function) ? TRUTH_TRUE : TRUTH_FALSE;
    return *noreturn == TRUTH_TRUE;
}

field_id field_of(struct lowering *lowering, CXCursor declaration)
{
    if (declaration.kind != CXCursor_FieldDecl)
        return NO_FIELD;
    const field_id known = map_get(&lowering->fields, cursor_key(declaration));
    if (known != NO_FIELD)
        return known;
    c_type(lowering, clang_getCursorType(clang_getCursorSemanticParent(declaration)));
    return map_get(&lowering->fields, cursor_key(declaration));
}
