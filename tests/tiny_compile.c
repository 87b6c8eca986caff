/* Compiles the C of tiny_c.h in one pass. It trusts that a real compiler accepts the text. */
#include "tests/tiny_c.h"

#include <ctype.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

enum type_kind { NUMBER, BYTE, BOOLEAN, POINTER, ARRAY, RECORD, VOID };

struct symbol {
    const char *name;
    const struct type *type; /* of a function, its result's */
    enum { STATIC, LOCAL, FUNCTION, MEMBER, TAG } kind;
    int value; /* an address, an offset or an entry */
};

typedef VEC(struct symbol) symbols;

struct type {
    enum type_kind kind;
    int size;
    const struct type *target;
    symbols members;
};

static const struct type NUMBER_TYPE = {.kind = NUMBER, .size = 1};
static const struct type BYTE_TYPE = {.kind = BYTE, .size = 1};
static const struct type BOOLEAN_TYPE = {.kind = BOOLEAN, .size = 1};
static const struct type VOID_TYPE = {.kind = VOID, .size = 1};
static const struct type ANY_POINTER = {.kind = POINTER, .size = 1, .target = &VOID_TYPE};

static const char *const NUMBER_NAMES[] = {"int",
                                           "long",
                                           "char",

                                           "pthread_t",
                                           "sem_t",
                                           "routine",
                                           "pthread_cond_t",
                                           "pthread_mutex_t",
                                           "pthread_rwlock_t",
                                           "pthread_once_t",
                                           "pthread_barrier_t"};

static const struct builtin {
    const char *name;
    enum tiny_op op;
} BUILTINS[] = {
    {"flip", OP_FLIP},
    {"assert", OP_ASSERT},
    {"malloc", OP_MALLOC},
    {"calloc", OP_CALLOC},
    {"free", OP_FREE},
    {"pthread_create", OP_CREATE},
    {"pthread_join", OP_JOIN},
    {"pthread_mutex_init", OP_INITIALIZE},
    {"pthread_mutex_lock", OP_LOCK},
    {"pthread_mutex_trylock", OP_TRY_LOCK},
    {"pthread_mutex_unlock", OP_UNLOCK},
    {"pthread_rwlock_wrlock", OP_LOCK},
    {"pthread_rwlock_rdlock", OP_READ_LOCK},
    {"pthread_rwlock_unlock", OP_UNLOCK},
    {"pthread_cond_broadcast", OP_IGNORE},
    {"pthread_barrier_init", OP_INITIALIZE},
    {"sem_init", OP_INITIALIZE},
    {"sem_post", OP_POST},
    {"sem_wait", OP_WAIT},
    {"atomic_load", OP_ATOMIC_LOAD},
    {"atomic_store", OP_ATOMIC_STORE},
    {"atomic_exchange", OP_ATOMIC_EXCHANGE},
    {"atomic_fetch_add", OP_ATOMIC_ADD},
    {"sink", OP_IGNORE},
};

struct token {
    const char *start;
    size_t length;
    uint32_t line;
};

struct compiler {
    struct pool *pool;
    struct tiny_program *program;
    struct token token;
    uint32_t line; /* of the token before */
    symbols scope, tags;
    int static_cells, frame_cells;
    uint32_t break_to, continue_to;
    jmp_buf failure;
    char *message;
};

/* What an expression has left on the stack: a value or, for a place, its address. */
struct operand {
    const struct type *type;
    bool is_place;
    const char *name;
};

/* ---- Tokens and names ------------------------------------------------------------------------ */

static _Noreturn void fail(struct compiler *c, const char *cause)
{
    c->message = pool_format(c->pool, "line %u: %s at '%.*s'", c->token.line, cause,
                             (int)c->token.length, c->token.start);
    longjmp(c->failure, 1);
}

static void advance(struct compiler *c)
{
    const char *at = c->token.start + c->token.length;
    c->line = c->token.line;
    for (bool in_comment = false; *at; at++) {
        if (at[0] == '/' && at[1] == '*')
            in_comment = true;
        else if (in_comment && at[0] == '/' && at[-1] == '*')
            in_comment = false;
        else if (!in_comment && !isspace((unsigned char)*at))
            break;
        c->token.line += *at == '\n';
    }
    size_t length = 0;
    while (isalnum((unsigned char)at[length]) || at[length] == '_')
        length++;
    if (length == 0 && *at) {
        const bool is_pair = (at[1] == '=' && strchr("=!<>+-", *at)) ||
                             (at[1] == *at && strchr("+-&|", *at)) || (*at == '-' && at[1] == '>');
        length = is_pair ? 2 : 1;
    }
    c->token.start = at;
    c->token.length = length;
    if (c->token.line >= TINY_LINES)
        fail(c, "too many lines");
}

static bool is_at(const struct compiler *c, const char *text)
{
    return *c->token.start == *text && strncmp(c->token.start, text, c->token.length) == 0 &&
           text[c->token.length] == 0;
}

static bool accept(struct compiler *c, const char *text)
{
    if (!is_at(c, text))
        return false;
    advance(c);
    return true;
}

static void expect(struct compiler *c, const char *text)
{
    if (!accept(c, text))
        fail(c, "unexpected text");
}

static const char *take_name(struct compiler *c)
{
    if (!isalpha((unsigned char)*c->token.start))
        fail(c, "expected a name");
    char *name = NEW(c->pool, char, c->token.length + 1);
    memcpy(name, c->token.start, c->token.length);
    advance(c);
    return name;
}

static int take_number(struct compiler *c)
{
    if (!isdigit((unsigned char)*c->token.start))
        fail(c, "expected a number");
    const int number = (int)strtol(c->token.start, NULL, 10);
    advance(c);
    return number;
}

static const struct symbol *find(const struct compiler *c, const symbols *among)
{
    for (uint32_t i = among->count; i-- > 0;)
        if (is_at(c, among->at[i].name))
            return &among->at[i];
    return NULL;
}

static struct symbol take_symbol(struct compiler *c, const symbols *among)
{
    const struct symbol *symbol = find(c, among);
    if (!symbol)
        fail(c, "unknown name");
    advance(c);
    return *symbol;
}

/* ---- Types ----------------------------------------------------------------------------------- */

static struct type *new_type(struct compiler *c, enum type_kind kind, int size,
                             const struct type *target)
{
    struct type *type = NEW(c->pool, struct type, 1);
    *type = (struct type){.kind = kind, .size = size, .target = target};
    return type;
}

static const struct type *take_stars(struct compiler *c, const struct type *type)
{
    while (accept(c, "*"))
        type = new_type(c, POINTER, 1, type);
    return type;
}

static struct symbol take_declarator(struct compiler *c, const struct type *base)
{
    struct symbol symbol = {.type = take_stars(c, base)};
    symbol.name = take_name(c);
    if (accept(c, "[")) {
        symbol.type = new_type(c, ARRAY, take_number(c) * symbol.type->size, symbol.type);
        expect(c, "]");
    }
    return symbol;
}

static const struct type *take_base_type(struct compiler *c);

static const struct type *take_record(struct compiler *c)
{
    if (find(c, &c->tags))
        return take_symbol(c, &c->tags).type;
    struct type *record = new_type(c, RECORD, 0, NULL);
    PUSH(c->pool, c->tags, (struct symbol){take_name(c), record, TAG, 0});
    for (expect(c, "{"); !accept(c, "}"); expect(c, ";")) {
        const struct type *base = take_base_type(c);
        if (!base)
            fail(c, "expected a type");
        do {
            const struct symbol member = take_declarator(c, base);
            PUSH(c->pool, record->members,
                 (struct symbol){member.name, member.type, MEMBER, record->size});
            record->size += member.type->size;
        } while (accept(c, ","));
    }
    if (record->size == 0)
        fail(c, "an empty struct");
    return record;
}

/* NULL if no type starts here. */
static const struct type *take_base_type(struct compiler *c)
{
    if (accept(c, "struct"))
        return take_record(c);
    if (accept(c, "void"))
        return &VOID_TYPE;
    if (accept(c, "_Bool"))
        return &BOOLEAN_TYPE;
    if (accept(c, "unsigned")) {
        expect(c, "char");
        return &BYTE_TYPE;
    }
    for (uint32_t i = 0; i < LENGTH(NUMBER_NAMES); i++)
        if (accept(c, NUMBER_NAMES[i]))
            return &NUMBER_TYPE;
    return NULL;
}

/* ---- Expressions ----------------------------------------------------------------------------- */

static uint32_t emit(struct compiler *c, enum tiny_op op, int operand)
{
    return PUSH(c->pool, c->program->code,
                (struct tiny_instruction){.op = op, .operand = operand, .line = c->line});
}

static void emit_sized(struct compiler *c, enum tiny_op op, int operand, int size)
{
    emit(c, op, operand);
    LAST(c->program->code).size = size;
}

static void emit_access(struct compiler *c, enum tiny_op op, struct operand place)
{
    const enum type_kind kind = place.type->kind;
    if (!place.is_place || kind == RECORD || kind == ARRAY || kind == VOID)
        fail(c, "expected a scalar variable");
    emit(c, op, 0);
    LAST(c->program->code).name = place.name;
}

static void emit_with(struct compiler *c, int token, int constant)
{
    emit(c, OP_PUSH, constant);
    emit(c, OP_BINARY, token);
}

/* Makes an earlier jump lead here. */
static void land(struct compiler *c, uint32_t jump)
{
    c->program->code.at[jump].operand = (int)c->program->code.count;
}

static struct operand value_of(const struct type *type)
{
    return (struct operand){.type = type};
}

static const struct type *load(struct compiler *c, struct operand operand)
{
    if (operand.type->kind == ARRAY)
        return new_type(c, POINTER, 1, operand.type->target);
    if (operand.is_place)
        emit_access(c, OP_LOAD, operand);
    return operand.type;
}

static void convert(struct compiler *c, const struct type *type)
{
    if (type->kind == BYTE)
        emit_with(c, '&', UINT8_MAX);
    else if (type->kind == BOOLEAN)
        emit_with(c, TINY_PAIR('!', '='), 0);
}

static const struct type *target_of(struct compiler *c, const struct type *pointer)
{
    if (!pointer->target)
        fail(c, "expected a pointer");
    return pointer->target;
}

static struct operand take_expression(struct compiler *c);
static struct operand take_unary(struct compiler *c);

static const struct type *take_value(struct compiler *c)
{
    return load(c, take_expression(c));
}

/* From after the opening parenthesis. Gives their number. */
static int take_arguments(struct compiler *c)
{
    int count = 0;
    for (; !accept(c, ")"); count++) {
        if (count > 0)
            expect(c, ",");
        take_value(c);
    }
    return count;
}

/* A wait may end without a signal, so it is an unlock and a lock, and a signal does nothing. */
static struct operand take_condition_wait(struct compiler *c)
{
    expect(c, "(");
    take_value(c);
    emit(c, OP_DROP, 0);
    expect(c, ",");
    take_arguments(c);
    emit(c, OP_DUPLICATE, 0);
    emit(c, OP_UNLOCK, 1);
    emit(c, OP_DROP, 0);
    emit(c, OP_LOCK, 1);
    return value_of(&NUMBER_TYPE);
}

static struct operand take_barrier_wait(struct compiler *c)
{
    expect(c, "(");
    take_arguments(c);
    emit(c, OP_DUPLICATE, 0);
    emit(c, OP_ARRIVE, 1);
    emit(c, OP_DEPART, 2);
    return value_of(&NUMBER_TYPE);
}

static struct operand take_once(struct compiler *c)
{
    expect(c, "(");
    take_value(c);
    emit(c, OP_DUPLICATE, 0);
    emit(c, OP_ONCE, 1);
    const uint32_t done = emit(c, OP_JUMP_UNLESS, 0);
    expect(c, ",");
    take_arguments(c);
    emit(c, OP_CALL, 0);
    emit(c, OP_DROP, 0);
    emit(c, OP_POST, 1);
    land(c, done);
    return value_of(&NUMBER_TYPE);
}

static struct operand take_offsetof(struct compiler *c)
{
    expect(c, "(");
    expect(c, "struct");
    const struct type *record = take_record(c);
    expect(c, ",");
    emit(c, OP_PUSH, take_symbol(c, &record->members).value);
    expect(c, ")");
    return value_of(&NUMBER_TYPE);
}

static struct operand take_primary(struct compiler *c)
{
    if (isdigit((unsigned char)*c->token.start)) {
        emit(c, OP_PUSH, take_number(c));
        return value_of(&NUMBER_TYPE);
    }
    if (accept(c, "pthread_cond_wait"))
        return take_condition_wait(c);
    if (accept(c, "pthread_barrier_wait"))
        return take_barrier_wait(c);
    if (accept(c, "pthread_once"))
        return take_once(c);
    if (accept(c, "offsetof"))
        return take_offsetof(c);
    for (uint32_t i = 0; i < LENGTH(BUILTINS); i++)
        if (accept(c, BUILTINS[i].name)) {
            expect(c, "(");
            emit(c, BUILTINS[i].op, take_arguments(c));
            return value_of(&NUMBER_TYPE);
        }
    const struct symbol symbol = take_symbol(c, &c->scope);
    emit(c, symbol.kind == LOCAL ? OP_LOCAL : OP_PUSH, symbol.value);
    return (struct operand){symbol.type, symbol.kind != FUNCTION, symbol.name};
}

static struct operand take_member(struct compiler *c, const struct type *record)
{
    const struct symbol member = take_symbol(c, &record->members);
    emit(c, OP_PUSH, member.value);
    emit(c, OP_INDEX, 1);
    return (struct operand){member.type, true, member.name};
}

static struct operand take_subscript(struct compiler *c, struct operand array)
{
    const struct type *element = target_of(c, load(c, array));
    take_value(c);
    expect(c, "]");
    emit_sized(c, OP_INDEX, element->size,
               array.type->kind == ARRAY ? array.type->size / element->size : 0);
    return (struct operand){element, true, array.type->kind == ARRAY ? array.name : NULL};
}

/* Adds 1 or -1 to an integer, and leaves its new value. */
static void emit_increment(struct compiler *c, struct operand place, int amount)
{
    if (place.type->kind != NUMBER)
        fail(c, "expected an int");
    emit(c, OP_DUPLICATE, 0);
    emit_access(c, OP_LOAD, place);
    emit_with(c, '+', amount);
    emit_access(c, OP_STORE, place);
}

static struct operand take_suffixes(struct compiler *c, struct operand operand)
{
    for (;;) {
        const int amount = is_at(c, "++") - is_at(c, "--");
        if (amount) {
            advance(c);
            emit_increment(c, operand, amount);
            emit_with(c, '-', amount);
            operand = value_of(operand.type);
        } else if (accept(c, "[")) {
            operand = take_subscript(c, operand);
        } else if (accept(c, ".")) {
            operand = take_member(c, operand.type);
        } else if (accept(c, "->")) {
            operand = take_member(c, target_of(c, load(c, operand)));
        } else if (accept(c, "(")) {
            load(c, operand);
            emit(c, OP_CALL, take_arguments(c));
            operand = value_of(operand.is_place ? &ANY_POINTER : operand.type);
        } else {
            return operand;
        }
    }
}

/* A cast or an inner expression, from after the opening parenthesis. */
static struct operand take_parenthesised(struct compiler *c)
{
    const struct type *type = take_base_type(c);
    if (!type) {
        const struct operand inner = take_expression(c);
        expect(c, ")");
        return take_suffixes(c, inner);
    }
    type = take_stars(c, type);
    expect(c, ")");
    load(c, take_unary(c));
    convert(c, type);
    return value_of(type);
}

static struct operand take_unary(struct compiler *c)
{
    const int amount = is_at(c, "++") - is_at(c, "--");
    if (accept(c, "("))
        return take_parenthesised(c);
    if (accept(c, "*"))
        return (struct operand){target_of(c, load(c, take_unary(c))), true, NULL};
    if (accept(c, "&"))
        return value_of(new_type(c, POINTER, 1, take_unary(c).type));
    if (amount) {
        advance(c);
        emit_increment(c, take_unary(c), amount);
    } else if (accept(c, "!")) {
        load(c, take_unary(c));
        emit_with(c, TINY_PAIR('=', '='), 0);
    } else if (accept(c, "-")) {
        load(c, take_unary(c));
        emit_with(c, '*', -1);
    } else if (accept(c, "sizeof")) {
        const uint32_t start = c->program->code.count;
        const int size = take_unary(c).type->size;
        c->program->code.count = start;
        emit(c, OP_PUSH, size);
    } else {
        return take_suffixes(c, take_primary(c));
    }
    return value_of(&NUMBER_TYPE);
}

/* 0 if the token is no binary operator. */
static int precedence(const struct compiler *c)
{
    static const char *const LEVELS[][4] = {
        {"||"}, {"&&"}, {"&"}, {"==", "!="}, {"<", ">", "<=", ">="}, {"+", "-"}, {"*", "%"}};
    for (uint32_t level = 0; level < LENGTH(LEVELS); level++)
        for (uint32_t i = 0; i < LENGTH(*LEVELS) && LEVELS[level][i]; i++)
            if (is_at(c, LEVELS[level][i]))
                return (int)level + 1;
    return 0;
}

static struct operand take_binary(struct compiler *c, int above);

static void take_short_circuit(struct compiler *c, bool is_or, int level)
{
    emit_with(c, is_or ? TINY_PAIR('=', '=') : TINY_PAIR('!', '='), 0);
    const uint32_t decided = emit(c, OP_JUMP_UNLESS, 0);
    load(c, take_binary(c, level));
    convert(c, &BOOLEAN_TYPE);
    const uint32_t done = emit(c, OP_JUMP, 0);
    land(c, decided);
    emit(c, OP_PUSH, is_or);
    land(c, done);
}

static struct operand take_binary(struct compiler *c, int above)
{
    struct operand left = take_unary(c);
    for (int level; (level = precedence(c)) > above;) {
        const char *text = c->token.start;
        const int token = c->token.length == 2 ? TINY_PAIR(text[0], text[1]) : text[0];
        const struct type *type = load(c, left);
        advance(c);
        left = value_of(&NUMBER_TYPE);
        if (token == TINY_PAIR('|', '|') || token == TINY_PAIR('&', '&')) {
            take_short_circuit(c, *text == '|', level);
            continue;
        }
        load(c, take_binary(c, level));
        if (type->kind == POINTER && (token == '+' || token == '-')) {
            emit(c, OP_INDEX, token == '+' ? type->target->size : -type->target->size);
            left = value_of(type);
        } else {
            emit(c, OP_BINARY, token);
        }
    }
    return left;
}

static struct operand take_choice(struct compiler *c)
{
    const uint32_t other = emit(c, OP_JUMP_UNLESS, 0);
    const struct type *first = take_value(c);
    const uint32_t done = emit(c, OP_JUMP, 0);
    expect(c, ":");
    land(c, other);
    const struct type *second = take_value(c);
    land(c, done);
    return value_of(first->kind == POINTER ? first : second);
}

static struct operand take_expression(struct compiler *c)
{
    const struct operand left = take_binary(c, 0);
    const int token = (unsigned char)*c->token.start;
    if (accept(c, "?")) {
        load(c, left);
        return take_choice(c);
    }
    if (accept(c, "=")) {
        take_value(c);
    } else if (left.type->kind == NUMBER && (accept(c, "+=") || accept(c, "-="))) {
        emit(c, OP_DUPLICATE, 0);
        load(c, left);
        take_value(c);
        emit(c, OP_BINARY, token);
    } else {
        return left;
    }
    convert(c, left.type);
    emit_access(c, OP_STORE, left);
    return value_of(left.type);
}

/* ---- Statements and functions ---------------------------------------------------------------- */

static struct symbol add_local(struct compiler *c, struct symbol symbol)
{
    symbol.kind = LOCAL;
    symbol.value = c->frame_cells;
    c->frame_cells += symbol.type->size;
    PUSH(c->pool, c->scope, symbol);
    return symbol;
}

/* A declaration, an expression or nothing, and its semicolon. */
static void take_simple_statement(struct compiler *c)
{
    const struct type *base = take_base_type(c);
    if (!base && !is_at(c, ";")) {
        take_value(c);
        emit(c, OP_DROP, 0);
    }
    for (bool more = base != NULL; more; more = accept(c, ",")) {
        const struct symbol local = add_local(c, take_declarator(c, base));
        emit_sized(c, OP_DECLARE, local.value, local.type->size);
        if (!accept(c, "="))
            continue;
        emit(c, OP_LOCAL, local.value);
        take_value(c);
        convert(c, local.type);
        emit_access(c, OP_STORE, (struct operand){local.type, true, local.name});
        emit(c, OP_DROP, 0);
    }
    expect(c, ";");
}

static void take_statement(struct compiler *c);

/* Gives the jump that is taken if the condition is false. */
static uint32_t take_condition(struct compiler *c)
{
    expect(c, "(");
    take_value(c);
    expect(c, ")");
    return emit(c, OP_JUMP_UNLESS, 0);
}

static void take_if(struct compiler *c)
{
    uint32_t skip = take_condition(c);
    take_statement(c);
    if (accept(c, "else")) {
        const uint32_t done = emit(c, OP_JUMP, 0);
        land(c, skip);
        take_statement(c);
        skip = done;
    }
    land(c, skip);
}

/* From after `for (`, up to the body. */
static void take_for_head(struct compiler *c)
{
    take_simple_statement(c);
    const uint32_t test = c->program->code.count;
    if (!is_at(c, ";")) {
        take_value(c);
        emit(c, OP_JUMP_UNLESS, (int)c->break_to);
    }
    expect(c, ";");
    const uint32_t body = emit(c, OP_JUMP, 0);
    c->continue_to = c->program->code.count;
    emit(c, OP_IGNORE, take_arguments(c));
    emit(c, OP_DROP, 0);
    emit(c, OP_JUMP, (int)test);
    land(c, body);
}

/* Every way out leads through one jump, which lies before the loop. */
static void take_loop(struct compiler *c)
{
    const uint32_t outer_break = c->break_to, outer_continue = c->continue_to;
    const uint32_t scope = c->scope.count, entry = emit(c, OP_JUMP, 0);
    c->break_to = emit(c, OP_JUMP, 0);
    c->continue_to = c->program->code.count;
    if (accept(c, "do")) {
        const uint32_t test = emit(c, OP_JUMP, 0);
        land(c, entry);
        take_statement(c);
        expect(c, "while");
        land(c, test);
        const uint32_t out = take_condition(c);
        expect(c, ";");
        emit(c, OP_JUMP, (int)entry);
        land(c, out);
    } else {
        land(c, entry);
        const bool is_for = accept(c, "for");
        if (is_for) {
            expect(c, "(");
            take_for_head(c);
        } else {
            expect(c, "while");
            take_condition(c);
            LAST(c->program->code).operand = (int)c->break_to;
        }
        take_statement(c);
        emit(c, OP_JUMP, (int)c->continue_to);
    }
    land(c, c->break_to);
    c->break_to = outer_break;
    c->continue_to = outer_continue;
    c->scope.count = scope;
}

static void take_statement(struct compiler *c)
{
    const uint32_t target = is_at(c, "break") ? c->break_to : c->continue_to;
    if (accept(c, "{")) {
        const uint32_t scope = c->scope.count;
        while (!accept(c, "}"))
            take_statement(c);
        c->scope.count = scope;
    } else if (accept(c, "if")) {
        take_if(c);
    } else if (is_at(c, "for") || is_at(c, "while") || is_at(c, "do")) {
        take_loop(c);
    } else if (target != NONE && (accept(c, "break") || accept(c, "continue"))) {
        emit(c, OP_JUMP, (int)target);
        expect(c, ";");
    } else if (accept(c, "return")) {
        if (is_at(c, ";"))
            emit(c, OP_PUSH, 0);
        else
            take_value(c);
        emit(c, OP_RETURN, 0);
        expect(c, ";");
    } else {
        take_simple_statement(c);
    }
}

/* From after the opening parenthesis. */
static void take_function(struct compiler *c, struct symbol function)
{
    const uint32_t entry = emit(c, OP_ENTER, 0);
    if (strcmp(function.name, "main") == 0)
        c->program->main = entry;
    function.kind = FUNCTION;
    function.value = TINY_FIRST_FUNCTION + (int)entry;
    const uint32_t scope = PUSH(c->pool, c->scope, function) + 1;
    c->frame_cells = 0;
    for (const struct type *base; (base = take_base_type(c)) && !is_at(c, ")"); accept(c, ","))
        add_local(c, take_declarator(c, base));
    expect(c, ")");
    for (int parameter = c->frame_cells; parameter-- > 0;)
        emit_sized(c, OP_PARAMETER, parameter, 1);
    take_statement(c);
    emit(c, OP_PUSH, 0);
    emit(c, OP_RETURN, 0);
    c->program->code.at[entry].size = c->frame_cells;
    c->scope.count = scope;
}

static void take_definition(struct compiler *c)
{
    accept(c, "static");
    const struct type *base = take_base_type(c);
    if (!base)
        fail(c, "expected a type");
    for (; !accept(c, ";"); accept(c, ",")) {
        struct symbol symbol = take_declarator(c, base);
        if (accept(c, "(")) {
            take_function(c, symbol);
            return;
        }
        symbol.value = TINY_FIRST_ADDRESS + c->static_cells;
        c->static_cells += symbol.type->size;
        if (c->static_cells > TINY_STATIC_CELLS)
            fail(c, "too much static memory");
        PUSH(c->pool, c->scope, symbol);
        PUSH(c->pool, c->program->static_sizes, (uint32_t)symbol.type->size);
    }
}

const char *tiny_compile(struct pool *pool, const char *text, struct tiny_program *program)
{
    struct compiler *c = NEW(pool, struct compiler, 1);
    *program = (struct tiny_program){.main = NONE};
    *c = (struct compiler){.pool = pool,
                           .program = program,
                           .token = {.start = text, .line = 1},
                           .break_to = NONE,
                           .continue_to = NONE};
    if (setjmp(c->failure))
        return c->message;
    const char *directive = strrchr(text, '#');
    for (const char *end = directive ? strchrnul(directive, '\n') : text; c->token.start < end;)
        c->token.line += *c->token.start++ == '\n';
    for (advance(c); c->token.length > 0;)
        take_definition(c);
    return program->main == NONE ? "no main" : NULL;
}
