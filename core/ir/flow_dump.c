/* Writes flow graphs as text. */
#include "core/ir/flow_dump.h"

#include <inttypes.h>

struct dump {
    FILE *out;
    const struct flow *flow;
    temp_id first_temp;
};

static const char *const operators[] = {"-", "~", "!", "+",  "-",  "*", "/",  "%", "<<", ">>",
                                        "&", "|", "^", "==", "!=", "<", "<=", ">", ">="};

static void dump_type(FILE *out, const struct flow *flow, type_id id, uint32_t depth)
{
    const struct type *type = flow_type(flow, id);
    for (; type->target != NO_TYPE; type = flow_type(flow, type->target)) {
        if (type->kind == TYPE_POINTER) {
            fputs(type->target_const ? "*const " : "*", out);
        } else if (type->kind == TYPE_ARRAY) {
            fprintf(out, "[%.0" PRIu64 "]", type->length);
        } else {
            fputc('(', out);
            for (uint32_t i = 0; i < type->count && depth < MAX_EXPR_DEPTH; i++) {
                fputs(i ? ", " : "", out);
                dump_type(out, flow, flow->fields.at[type->first + i].type, depth + 1);
            }
            fputs(!type->is_variadic ? ")" : type->count ? ", ...)" : "...)", out);
        }
    }
    fputs(type->name, out);
}

void flow_dump_type(FILE *out, const struct flow *flow, type_id type)
{
    dump_type(out, flow, type, 0);
}

static void dump_variable(FILE *out, const struct variable *variable)
{
    if (variable->storage != STORAGE_STRING) {
        fputs(*variable->name ? variable->name : "unnamed", out);
        return;
    }
    fputc('"', out);
    for (const char *at = variable->name; *at; at++)
        fprintf(out, *at >= ' ' && *at <= '~' ? "%c" : "\\%03o", (unsigned char)*at);
    fputc('"', out);
}

static void dump_expr(const struct dump *dump, expr_id id, bool is_operand);

static void dump_leaf(const struct dump *dump, const struct expr *expr)
{
    const struct flow *flow = dump->flow;
    if (expr->kind == EXPR_CONSTANT) {
        fprintf(dump->out, "%" PRId64, expr->value);
    } else if (expr->kind == EXPR_UNKNOWN) {
        fputc('?', dump->out);
    } else if (expr->kind == EXPR_TEMP) {
        fprintf(dump->out, "t%u", expr->temp - dump->first_temp);
    } else if (expr->kind == EXPR_FUNCTION) {
        fputs(flow->functions.at[expr->function].name, dump->out);
    } else {
        fputc('&', dump->out);
        dump_variable(dump->out, &flow->variables.at[expr->variable]);
    }
}

/* Addresses read as paths: "&s.f", "t0.f", "&a[][2]" for an element of an array, "t0[2]". */
static void dump_path(const struct dump *dump, const struct expr *expr)
{
    const enum expr_kind inner = flow_expr(dump->flow, expr->left)->kind;
    const bool is_prefixed = inner == EXPR_CAST || inner == EXPR_UNARY;
    fputs(is_prefixed ? "(" : "", dump->out);
    dump_expr(dump, expr->left, true);
    fputs(is_prefixed ? ")" : "", dump->out);
    if (expr->kind == EXPR_FIELD) {
        const char *name = dump->flow->fields.at[expr->field].name;
        fprintf(dump->out, ".%s", *name ? name : "_");
        return;
    }
    fputc('[', dump->out);
    if (expr->kind == EXPR_INDEX)
        dump_expr(dump, expr->right, false);
    fputc(']', dump->out);
}

static void dump_expr(const struct dump *dump, expr_id id, bool is_operand)
{
    const struct expr *expr = flow_expr(dump->flow, id);
    if (expr->left == NO_EXPR) {
        dump_leaf(dump, expr);
    } else if (expr->kind == EXPR_BINARY || expr->kind == EXPR_OFFSET) {
        fputs(is_operand ? "(" : "", dump->out);
        dump_expr(dump, expr->left, true);
        fprintf(dump->out, " %s ", expr->kind == EXPR_OFFSET ? "offset" : operators[expr->op]);
        dump_expr(dump, expr->right, true);
        fputs(is_operand ? ")" : "", dump->out);
    } else if (expr->kind == EXPR_UNARY) {
        fputs(operators[expr->op], dump->out);
        dump_expr(dump, expr->left, true);
    } else if (expr->kind == EXPR_CAST) {
        fputc('(', dump->out);
        flow_dump_type(dump->out, dump->flow, expr->type);
        fputc(')', dump->out);
        dump_expr(dump, expr->left, true);
    } else {
        dump_path(dump, expr);
    }
}

void flow_dump_step(FILE *out, const struct flow *flow, step_id id)
{
    static const char *const kinds[] = {"skip",  "point", "declare", "",       "load",
                                        "store", "guard", "call",    "va_arg", "return"};
    static const char *const flags[] = {" not",      " atomic",  " indivisible",
                                        " implicit", " partial", " noreturn"};
    const struct step *step = flow_step(flow, id);
    const struct dump dump = {out, flow, flow->functions.at[step->function].first_temp};
    if (step->result != NO_TEMP)
        fprintf(out,
                step->kind == STEP_ASSIGN ? "t%u =" : "t%u = ", step->result - dump.first_temp);
    fputs(kinds[step->kind], out);
    for (uint32_t i = 0; i < LENGTH(flags); i++)
        fputs(step->flags >> i & 1 ? flags[i] : "", out);
    if (step->address != NO_EXPR) {
        fputc(' ', out);
        dump_expr(&dump, step->address, false);
    }
    if (step->value != NO_EXPR) {
        fputs(step->address != NO_EXPR ? ", " : " ", out);
        dump_expr(&dump, step->value, false);
    }
    fputs(step->kind == STEP_CALL ? "(" : "", out);
    for (uint32_t i = 0; i < step->argument_count; i++) {
        fputs(i ? ", " : "", out);
        dump_expr(&dump, flow_argument(flow, step, i), false);
    }
    fputs(step->kind == STEP_CALL ? ")" : "", out);
}

static void dump_place(FILE *out, const struct flow *flow, struct place place)
{
    fprintf(out, " @ %s:%u:%u", flow->files.at[place.file].name, place.line, place.column);
}

void flow_dump_function(FILE *out, const struct flow *flow, function_id id, bool has_places)
{
    const struct function *function = &flow->functions.at[id];
    for (uint32_t i = 0; i < function->step_count; i++) {
        const step_id at = function->entry + i;
        const struct step *step = flow_step(flow, at);
        fprintf(out, "%u: %s%s", i, i < function->reached_count ? "" : "dead ",
                step->flags & STEP_LOOP_HEAD ? "loop " : "");
        flow_dump_step(out, flow, at);
        if (step->successor_count != 1 || flow_successor(flow, step, 0) != at + 1) {
            fputs(" ->", out);
            for (uint32_t j = 0; j < step->successor_count; j++)
                fprintf(out, " %u", flow_successor(flow, step, j) - function->entry);
        }
        if (has_places)
            dump_place(out, flow, step->place);
        fputc('\n', out);
    }
}

void flow_dump(FILE *out, const struct flow *flow)
{
    static const char *const storages[] = {"static", "thread", "automatic", "string"};
    for (variable_id id = 0; id < flow->variables.count; id++) {
        const struct variable *variable = &flow->variables.at[id];
        fprintf(out, "%s%s%s ", variable->is_defined ? "" : "undefined ",
                variable->is_external ? "external " : "", storages[variable->storage]);
        dump_variable(out, variable);
        fputs(": ", out);
        flow_dump_type(out, flow, variable->type);
        dump_place(out, flow, variable->place);
        fputc('\n', out);
    }
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function *function = &flow->functions.at[id];
        fprintf(out, "%sfunction %s: ", function->is_external ? "external " : "", function->name);
        flow_dump_type(out, flow, function->type);
        dump_place(out, flow, function->place);
        fputc('\n', out);
        flow_dump_function(out, flow, id, true);
    }
}
