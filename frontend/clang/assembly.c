/* Lowers inline assembly by its constraints. Of the instructions, only the names are noted. */
#include "frontend/clang/lower.h"

#include <ctype.h>
#include <string.h>

enum section { SECTION_OUTPUTS, SECTION_INPUTS, SECTION_CLOBBERS, SECTION_LABELS, SECTIONS };

struct assembly {
    strings items[SECTIONS];
    bool is_understood;
    struct place place;
    VEC(expr_id) inputs;
    VEC(struct operand) outputs;
};

/* Notes the words of a printed literal, any of which may be a function's name. */
static void note_words(struct lowering *lowering, const char *at, const char *end)
{
    while (at < end) {
        const char *start = at;
        while (at < end && (isalnum((unsigned char)*at) || *at == '_'))
            at++;
        if (at > start)
            intern(lowering->flow->pool, &lowering->unit->assembly_words, start,
                   (size_t)(at - start));
        else
            at += *at == '\\' || *at == '%' ? 2 : 1;
    }
}

void note_file_assembly(struct lowering *lowering, CXCursor declaration)
{
    if (declaration.kind != CXCursor_UnexposedDecl)
        return;
    const char *text = strchr(print_declaration(lowering, declaration), '"');
    if (text)
        note_words(lowering, text, text + strlen(text));
}

static void parse(struct lowering *lowering, CXCursor statement, struct assembly *assembly)
{
    struct pool *pool = lowering->body.pool;
    const char *at = printed_form(lowering, statement);
    assembly->is_understood = at != NULL;
    if (at)
        note_words(lowering, at, printed_find(at + 1, ":"));
    at = at ? printed_find(at + 1, ":") : "";
    for (enum section section = 0; section < SECTIONS && *at == ':'; section++)
        do {
            const char *start = at + 1 + strspn(at + 1, " ");
            at = printed_find(start, ",:");
            if (at > start)
                PUSH(pool, assembly->items[section],
                     pool_format(pool, "%.*s", (int)(at - start), start));
        } while (*at == ',');
}

static bool clobbers_memory(const struct assembly *assembly)
{
    const strings *clobbers = &assembly->items[SECTION_CLOBBERS];
    for (uint32_t i = 0; i < clobbers->count; i++)
        if (strstr(clobbers->at[i], "\"memory\""))
            return true;
    return !assembly->is_understood;
}

static void read_operands(struct lowering *lowering, struct assembly *assembly,
                          struct cursors operands)
{
    struct pool *pool = lowering->body.pool;
    const strings *outputs = &assembly->items[SECTION_OUTPUTS];
    for (uint32_t i = 0; i < operands.count; i++) {
        if (!clang_isExpression(operands.at[i].kind) ||
            operands.at[i].kind == CXCursor_AddrLabelExpr)
            continue;
        const struct operand operand = lower_operand(lowering, operands.at[i]);
        const bool is_output = i < outputs->count || !assembly->is_understood;
        if (is_output && operand.is_lvalue)
            PUSH(pool, assembly->outputs, operand);
        if (i < outputs->count && !strstr(outputs->at[i], "\"+"))
            continue;
        const type_id pointee = flow_pointee(lowering->flow, operand.expr);
        const bool is_array =
            operand.is_lvalue && kind_of(&lowering->builder, pointee) == TYPE_ARRAY;
        PUSH(pool, assembly->inputs,
             is_array ? emit_load(&lowering->builder, operand.expr, 0, assembly->place)
                      : read_operand(lowering, operand));
    }
}

/* Any value that is computed from all the inputs, and may hold any of their addresses. */
static expr_id mixture(struct lowering *lowering, const struct assembly *assembly)
{
    struct builder *builder = &lowering->builder;
    const type_id type = builder->offset_type;
    expr_id value = make_unknown(builder, type);
    for (uint32_t i = 0; i < assembly->inputs.count; i++)
        if (truth_of(builder, assembly->inputs.at[i]) == TRUTH_UNKNOWN)
            value = make_binary(builder, OP_XOR, type, value,
                                make_cast(builder, assembly->inputs.at[i], type));
    return value;
}

/* With a "memory" clobber, what each pointer input points to is an input and an output too. */
static void follow_pointers(struct lowering *lowering, struct assembly *assembly,
                            CXCursor statement)
{
    struct builder *builder = &lowering->builder;
    const struct flow *flow = lowering->flow;
    for (uint32_t i = 0, count = assembly->inputs.count; i < count; i++) {
        expr_id pointer = assembly->inputs.at[i];
        while (flow_expr(flow, pointer)->kind == EXPR_CAST &&
               flow_pointee(flow, pointer) == flow->void_type)
            pointer = flow_expr(flow, pointer)->left;
        const type_id target = flow_pointee(flow, pointer);
        if (value_kind(builder, pointer) != TYPE_POINTER ||
            kind_of(builder, target) == TYPE_FUNCTION ||
            truth_of(builder, pointer) != TRUTH_UNKNOWN)
            continue;
        if (target == flow->void_type)
            pointer = make_pointer_to(builder, pointer, flow->char_type);
        if (!is_record(flow_type(flow, target)))
            pointer = make_index(builder, pointer, make_unknown(builder, builder->offset_type));
        PUSH(lowering->body.pool, assembly->inputs,
             emit_load(builder, pointer, 0, assembly->place));
        PUSH(lowering->body.pool, assembly->outputs, lvalue(pointer, statement));
    }
}

static bool names_label(struct lowering *lowering, const struct assembly *assembly, CXCursor label)
{
    const strings *names = &assembly->items[SECTION_LABELS];
    const char *name = take_string(lowering, clang_getCursorSpelling(label));
    for (uint32_t i = 0; i < names->count; i++)
        if (!strcmp(names->at[i], name))
            return true;
    return !assembly->is_understood;
}

static void jump_to_labels(struct lowering *lowering, const struct assembly *assembly)
{
    struct builder *builder = &lowering->builder;
    const struct cursors all = descendants(lowering, lowering->body.declaration);
    const step_id fork = emit(builder, new_step(STEP_SKIP, 0, assembly->place));
    for (uint32_t i = 0; i < all.count; i++)
        if (all.at[i].kind == CXCursor_LabelStmt && names_label(lowering, assembly, all.at[i])) {
            defer_jump(lowering, label_number(lowering, all.at[i]));
            builder->graph.current = fork;
        }
}

void lower_assembly(struct lowering *lowering, CXCursor statement)
{
    struct assembly assembly = {.place = place_of(lowering, statement)};
    parse(lowering, statement, &assembly);
    read_operands(lowering, &assembly, children(lowering, statement));
    if (assembly.inputs.count || assembly.outputs.count)
        approximate(lowering, APPROXIMATE_CONSTRUCT, assembly.place,
                    "inline assembly is taken to read its inputs and perhaps write its outputs");
    if (clobbers_memory(&assembly))
        follow_pointers(lowering, &assembly, statement);
    const expr_id value = mixture(lowering, &assembly);
    if (!assembly.outputs.count && flow_expr(lowering->flow, value)->kind != EXPR_UNKNOWN)
        emit_copy(&lowering->builder, value); /* so that some step shows where addresses went */
    for (uint32_t i = 0; i < assembly.outputs.count; i++)
        emit_store(&lowering->builder, assembly.outputs.at[i].expr, value, STEP_PARTIAL,
                   place_of(lowering, assembly.outputs.at[i].cursor));
    if (assembly.items[SECTION_LABELS].count || !assembly.is_understood)
        jump_to_labels(lowering, &assembly);
}
