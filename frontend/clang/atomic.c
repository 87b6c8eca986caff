/* Lowers the __atomic, __c11_atomic and __sync builtins to atomic loads and stores. */
#include "frontend/clang/lower.h"

#include <string.h>

enum action {
    ACTION_INITIALIZE,
    ACTION_LOAD,
    ACTION_STORE,
    ACTION_EXCHANGE,
    ACTION_TEST_AND_SET,
    ACTION_CLEAR,
    ACTION_RELEASE,
    ACTION_COMPARE,       /* gives success, and on failure stores what it found */
    ACTION_COMPARE_BOOL,  /* gives success */
    ACTION_COMPARE_VALUE, /* gives what it found */
    ACTION_FETCH_BEFORE,
    ACTION_FETCH_AFTER,
};

enum family { FAMILY_GNU, FAMILY_C11, FAMILY_SYNC, FAMILIES };

static const char *const prefixes[FAMILIES] = {"__atomic_", "__c11_atomic_", "__sync_"};

enum change { ADD, SUBTRACT, AND, OR, XOR, NAND, MINIMUM, MAXIMUM, CHANGES };

static const char *const changes[CHANGES] = {"add", "sub",  "and", "or",
                                             "xor", "nand", "min", "max"};

/* `roles` has a letter for each operand after the pointer, in libclang's order: o a memory order,
 * v the new value, V a pointer to it, e the expected value, E a pointer to it, R a pointer to the
 * result, and w whether a comparison is weak. In a name, * stands for a change. */
static const struct form {
    enum family family;
    enum action action;
    const char *name, *roles;
} forms[] = {
    {FAMILY_GNU, ACTION_LOAD, "load_n", "o"},
    {FAMILY_GNU, ACTION_LOAD, "load", "oR"},
    {FAMILY_GNU, ACTION_STORE, "store_n", "ov"},
    {FAMILY_GNU, ACTION_STORE, "store", "oV"},
    {FAMILY_GNU, ACTION_EXCHANGE, "exchange_n", "ov"},
    {FAMILY_GNU, ACTION_EXCHANGE, "exchange", "oVR"},
    {FAMILY_GNU, ACTION_COMPARE, "compare_exchange_n", "oEovw"},
    {FAMILY_GNU, ACTION_COMPARE, "compare_exchange", "oEoVw"},
    {FAMILY_GNU, ACTION_FETCH_BEFORE, "fetch_*", "ov"},
    {FAMILY_GNU, ACTION_FETCH_AFTER, "*_fetch", "ov"},
    {FAMILY_GNU, ACTION_TEST_AND_SET, "test_and_set", "o"},
    {FAMILY_GNU, ACTION_CLEAR, "clear", "o"},
    {FAMILY_C11, ACTION_INITIALIZE, "init", "v"},
    {FAMILY_C11, ACTION_LOAD, "load", "o"},
    {FAMILY_C11, ACTION_STORE, "store", "ov"},
    {FAMILY_C11, ACTION_EXCHANGE, "exchange", "ov"},
    {FAMILY_C11, ACTION_COMPARE, "compare_exchange_strong", "oEov"},
    {FAMILY_C11, ACTION_COMPARE, "compare_exchange_weak", "oEov"},
    {FAMILY_C11, ACTION_FETCH_BEFORE, "fetch_*", "ov"},
    {FAMILY_SYNC, ACTION_FETCH_BEFORE, "fetch_and_*", "v"},
    {FAMILY_SYNC, ACTION_FETCH_AFTER, "*_and_fetch", "v"},
    {FAMILY_SYNC, ACTION_COMPARE_BOOL, "bool_compare_and_swap", "ev"},
    {FAMILY_SYNC, ACTION_COMPARE_VALUE, "val_compare_and_swap", "ev"},
    {FAMILY_SYNC, ACTION_EXCHANGE, "lock_test_and_set", "v"},
    {FAMILY_SYNC, ACTION_EXCHANGE, "swap", "v"},
    {FAMILY_SYNC, ACTION_RELEASE, "lock_release", ""},
};

struct operation {
    const struct form *form;
    enum change change;
    struct place place;
    expr_id address, value, expected, expected_address, result_address;
    bool is_weak;
};

static const char *after(const char *text, const char *start, size_t length)
{
    return text && !strncmp(text, start, length) ? text + length : NULL;
}

static bool is_named(const char *name, const struct form *form, enum change change)
{
    const char *star = strchrnul(form->name, '*'), *prefix = prefixes[form->family];
    name = after(after(name, prefix, strlen(prefix)), form->name, (size_t)(star - form->name));
    if (*star)
        name = after(after(name, changes[change], strlen(changes[change])), star + 1,
                     strlen(star + 1));
    /* Clang appends the operand's size to the name of a __sync builtin. */
    return name && (!*name || (form->family == FAMILY_SYNC && name[0] == '_' &&
                               !name[1 + strspn(name + 1, "12468")]));
}

uint32_t atomic_builtin(const char *name)
{
    if (!strstr(name, "atomic_") && !strstr(name, "__sync_"))
        return NONE;
    for (uint32_t number = 0; number < LENGTH(forms) * CHANGES; number++)
        if (is_named(name, &forms[number / CHANGES], number % CHANGES))
            return number;
    return NONE;
}

static expr_id object_address(struct lowering *lowering, CXCursor cursor, enum action action)
{
    struct builder *builder = &lowering->builder;
    const struct flow *flow = lowering->flow;
    const expr_id address = lower_value(lowering, cursor);
    if (action != ACTION_TEST_AND_SET && action != ACTION_CLEAR &&
        flow_pointee(flow, address) != flow->void_type)
        return address;
    const expr_id original = flow_strip_casts(flow, address);
    const struct type *target = flow_type(flow, flow_pointee(flow, original));
    return target->kind == TYPE_INTEGER && target->size == 1
               ? original
               : make_pointer_to(builder, address, flow->char_type);
}

static void read_role(struct lowering *lowering, struct operation *operation, char role,
                      CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    const type_id type = flow_pointee(lowering->flow, operation->address);
    expr_id value = lower_value(lowering, cursor);
    if (strchr("VER", role))
        value = make_pointer_to(builder, value, type);
    if (role == 'v')
        operation->value = value;
    else if (role == 'V')
        operation->value = emit_load(builder, value, 0, operation->place);
    else if (role == 'e')
        operation->expected = make_cast(builder, value, type);
    else if (role == 'E')
        operation->expected_address = value;
    else if (role == 'R')
        operation->result_address = value;
    else if (role == 'w')
        operation->is_weak = truth_of(builder, value) != TRUTH_FALSE;
}

static expr_id changed_integer(struct builder *builder, enum change change, expr_id old,
                               expr_id operand)
{
    static const enum operator_kind operators[CHANGES] = {OP_ADD, OP_SUBTRACT, OP_AND,  OP_OR,
                                                          OP_XOR, OP_AND,      OP_LESS, OP_GREATER};
    const type_id type = type_of(builder, old);
    if (change < MINIMUM) {
        const expr_id value = make_binary(builder, operators[change], type, old, operand);
        return change == NAND ? make_unary(builder, OP_COMPLEMENT, type, value) : value;
    }
    /* old + (operand - old) * (operand is better) */
    const expr_id is_better =
        make_binary(builder, operators[change], builder->flow->int_type, operand, old);
    const expr_id difference = make_binary(builder, OP_SUBTRACT, type, operand, old);
    return make_binary(
        builder, OP_ADD, type, old,
        make_binary(builder, OP_MULTIPLY, type, difference, make_cast(builder, is_better, type)));
}

static expr_id changed(struct builder *builder, const struct operation *operation, expr_id old)
{
    const type_id type = type_of(builder, old);
    const bool is_pointer = kind_of(builder, type) == TYPE_POINTER;
    expr_id value;
    if (is_pointer && operation->change <= SUBTRACT) {
        /* Only the C11 forms count in elements. */
        if (operation->form->family != FAMILY_C11)
            old = make_pointer_to(builder, old, builder->flow->char_type);
        value =
            make_offset(builder, old, make_cast(builder, operation->value, builder->offset_type),
                        operation->change == SUBTRACT);
    } else {
        const type_id computed = is_pointer ? builder->offset_type : type;
        const expr_id left = make_promoted(builder, make_cast(builder, old, computed));
        const expr_id right =
            make_promoted(builder, make_cast(builder, operation->value, computed));
        value = changed_integer(builder, operation->change, left, right);
    }
    return make_cast(builder, value, type);
}

static expr_id compare_and_swap(struct builder *builder, const struct operation *operation)
{
    const type_id int_type = builder->flow->int_type;
    const struct place place = operation->place;
    const expr_id expected = operation->expected != NO_EXPR
                                 ? operation->expected
                                 : emit_load(builder, operation->expected_address, 0, place);
    const expr_id found =
        emit_load(builder, operation->address, STEP_ATOMIC | STEP_INDIVISIBLE, place);
    const enum type_kind kind = value_kind(builder, found);
    const expr_id is_equal = kind == TYPE_INTEGER || kind == TYPE_POINTER
                                 ? make_binary(builder, OP_EQUAL, int_type, found, expected)
                                 : make_unknown(builder, int_type);
    const step_id yes = new_label(builder), no = new_label(builder), fork = builder->graph.current;
    emit_guard(builder, is_equal, 0, place);
    emit_store(builder, operation->address, operation->value, STEP_ATOMIC, place);
    jump_to(builder, yes);
    builder->graph.current = fork;
    emit_guard(builder, operation->is_weak ? make_unknown(builder, int_type) : is_equal,
               STEP_NEGATED, place);
    if (operation->expected_address != NO_EXPR)
        emit_store(builder, operation->expected_address, found, 0, place);
    jump_to(builder, no);
    if (operation->form->action != ACTION_COMPARE_VALUE)
        return emit_flag(builder, int_type, yes, no);
    enter_label(builder, yes);
    enter_label(builder, no);
    return found;
}

/* Gives the result, or for a store what was stored. */
static expr_id perform(struct builder *builder, const struct operation *operation)
{
    const enum action action = operation->form->action;
    const struct place place = operation->place;
    switch (action) {
    case ACTION_LOAD:
        return emit_load(builder, operation->address, STEP_ATOMIC, place);
    case ACTION_INITIALIZE:
    case ACTION_STORE:
    case ACTION_CLEAR:
    case ACTION_RELEASE:
        emit_store(builder, operation->address, operation->value,
                   action == ACTION_INITIALIZE ? 0 : STEP_ATOMIC, place);
        return operation->value;
    case ACTION_COMPARE:
    case ACTION_COMPARE_BOOL:
    case ACTION_COMPARE_VALUE:
        return compare_and_swap(builder, operation);
    default:
        break;
    }
    const expr_id old =
        emit_load(builder, operation->address, STEP_ATOMIC | STEP_INDIVISIBLE, place);
    const expr_id value =
        action >= ACTION_FETCH_BEFORE ? changed(builder, operation, old) : operation->value;
    emit_store(builder, operation->address, value, STEP_ATOMIC, place);
    return action == ACTION_FETCH_AFTER ? value : old;
}

expr_id lower_atomic(struct lowering *lowering, CXCursor cursor, uint32_t builtin,
                     struct cursors operands)
{
    struct builder *builder = &lowering->builder;
    const struct form *form = &forms[builtin / CHANGES];
    const size_t role_count = strlen(form->roles);
    if (operands.count <= role_count)
        return NO_EXPR;
    struct operation operation = {
        .form = form,
        .change = builtin % CHANGES,
        .place = place_of(lowering, cursor),
        .value = make_int(builder, form->action == ACTION_TEST_AND_SET),
        .expected = NO_EXPR,
        .expected_address = NO_EXPR,
        .result_address = NO_EXPR,
        .is_weak = strstr(form->name, "weak") != NULL,
    };
    const uint32_t first = operands_begin(builder);
    operation.address = object_address(lowering, operands.at[0], form->action);
    for (size_t i = 0; i < role_count; i++) {
        operands_next(builder);
        read_role(lowering, &operation, form->roles[i], operands.at[i + 1]);
    }
    operands_end(builder, first);
    const expr_id result = perform(builder, &operation);
    if (operation.result_address != NO_EXPR)
        emit_store(builder, operation.result_address, result, 0, operation.place);
    return make_cast(builder, result, value_type(lowering, cursor));
}
