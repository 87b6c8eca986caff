/* Tests the table of models: its parser, its look-up, the built-in lines and format strings. */
#include "frontend/models/library_parse.h"
#include "tests/flow_support.h"
#include "tests/support.h"

#include <string.h>

#define HEAD "lockflow-models 1\n"

static struct task task;
static struct library *library;

static void add_text(void *text)
{
    library_add(library, "my.models", text);
}

/* False, with the task's message set, if the text is refused. */
static bool add(const char *text)
{
    return task_run(&task, add_text, (void *)text);
}

static void make_library(void *unused)
{
    (void)unused;
    library = library_new(pool_new(&task));
}

static void set_up(void)
{
    ck_assert_msg(task_run(&task, make_library, NULL), "%s", task.message);
}

static void tear_down(void)
{
    task_release(&task);
}

static const struct function_model *model(const char *name)
{
    const struct function_model *found = library_find(library, name);
    ck_assert_msg(found, "no model for %s", name);
    return found;
}

static const struct effect *effect_of(const char *name, enum effect_kind kind)
{
    const struct function_model *found = model(name);
    for (uint32_t i = 0; i < found->effect_count; i++)
        if (found->effects[i].kind == kind)
            return &found->effects[i];
    ck_abort_msg("%s has no effect of kind %d", name, kind);
}

/* The effects of `f: TEXT`. */
static const struct effect *parse(const char *text)
{
    ck_assert_msg(add(formatted(HEAD "f: %s\n", text)), "%s", task.message);
    return model("f")->effects;
}

static bool is_argument(struct term term, uint32_t number)
{
    return term.kind == TERM_ARGUMENT && term.index == number - 1 && !term.loads && !term.is_within;
}

START_TEST(every_builtin_line_parses)
{
    for (const struct builtin_models *topic = builtin_models; topic->text; topic++)
        ck_assert_msg(add(topic->text), "in %s: %s", topic->file, task.message);
}

START_TEST(every_file_of_the_table_is_embedded)
{
    const char *embedded = "";
    for (const struct builtin_models *topic = builtin_models; topic->text; topic++) {
        ck_assert_str_eq(topic->text, file_text(topic->file));
        embedded = formatted("%s%s\n", embedded, topic->file);
    }
    ck_assert_str_eq(shell("LC_ALL=C ls frontend/models/*.models").out, embedded);
}

START_TEST(the_manual_shows_valid_files)
{
    static const char fence[] = "```\n" HEAD;
    int examples = 0;
    for (const char *at = file_text("docs/models.md"); (at = strstr(at, fence)); examples++) {
        at += strlen("```\n");
        const int size = (int)(strstr(at, "```") - at);
        ck_assert_msg(add(formatted("%.*s", size, at)), "%s", task.message);
    }
    ck_assert_int_gt(examples, 1);
}

START_TEST(plain_terms)
{
    const struct effect *effects =
        parse("allocate; store **2+ 3...; call *@table (%mine, _, new+, result, outside)");
    ck_assert_uint_eq(effects[1].first.index, 1);
    ck_assert_uint_eq(effects[1].first.loads, 2);
    ck_assert(effects[1].first.is_within);
    ck_assert_int_eq(effects[1].second.kind, TERM_REST);
    ck_assert_uint_eq(effects[1].second.index, 2);
    ck_assert_int_eq(effects[2].first.kind, TERM_STATE);
    ck_assert_str_eq(effects[2].first.name, "table");
    ck_assert_uint_eq(effects[2].first.loads, 1);
    const enum term_kind kinds[] = {TERM_THREAD_STATE, TERM_NONE, TERM_NEW, TERM_RESULT,
                                    TERM_OUTSIDE};
    ck_assert_uint_eq(effects[2].argument_count, LENGTH(kinds));
    for (uint32_t i = 0; i < LENGTH(kinds); i++)
        ck_assert_int_eq(effects[2].arguments[i].kind, kinds[i]);
}

static void assert_member(struct term term, const char *name, uint32_t loads, bool is_within)
{
    ck_assert_int_eq(term.kind, TERM_MEMBER);
    ck_assert_str_eq(term.name, name);
    ck_assert_uint_eq(term.loads, loads);
    ck_assert_int_eq(term.is_within, is_within);
}

START_TEST(members_chain_from_the_left)
{
    const struct effect *effect = parse("store 2->vector+.base **1+->next+");
    assert_member(effect->first, "base", 0, false);
    assert_member(*effect->first.owner, "vector", 1, true);
    ck_assert(is_argument(*effect->first.owner->owner, 2));
    assert_member(effect->second, "next", 3, true);
    ck_assert(effect->second.owner->is_within);
    ck_assert_uint_eq(effect->second.owner->loads, 0);
    ck_assert_int_eq(parse("read result->size")->first.owner->kind, TERM_RESULT);
}

START_TEST(calls_name_where_things_are_kept)
{
    const struct effect *effect = parse("callback 2 (_, 3) in 1");
    ck_assert_int_eq(effect->kind, EFFECT_CALLBACK);
    ck_assert(is_argument(effect->first, 2) && is_argument(effect->second, 1));
    ck_assert_uint_eq(effect->argument_count, 2);
    ck_assert(is_argument(parse("call 1 () into 2")->second, 2));
    ck_assert_int_eq(parse("call 1 ()")->second.kind, TERM_NONE);
}

/* Declares every function whose built-in model names a member. */
static const char HEADERS[] =
    "#define _GNU_SOURCE\n#define PCRE2_CODE_UNIT_WIDTH 8\n"
    "#include <getopt.h>\n#include <mntent.h>\n#include <mqueue.h>\n#include <poll.h>\n"
    "#include <fcntl.h>\n#include <signal.h>\n#include <stdio.h>\n#include <time.h>\n"
    "#include <wchar.h>\n#include <sys/epoll.h>\n#include <sys/socket.h>\n#include <sys/uio.h>\n"
    "#include <event.h>\n#include <lua5.4/lauxlib.h>\n#include <lzma.h>\n#include <pcre.h>\n"
    "#include <zlib.h>\n#include <grp.h>\n#include <pwd.h>\n#include <shadow.h>\n"
    "#include <openssl/err.h>\n#include <openssl/pem.h>\n#include <aio.h>\n#include <glob.h>\n"
    "#include <malloc.h>\n#include <ucontext.h>\n#include <wordexp.h>\n";

/* Names of Lua 5.1. Those headers also lack many of glibc's own, which begin with `_`. */
static const char UNDECLARED[] = " luaL_register luaL_openlib luaL_prepbuffer ";

/* What a term points to in a call of the function, or NO_TYPE if a member is not there. */
static type_id pointee_of(const struct flow *flow, const struct type *function, struct term term)
{
    type_id type = NO_TYPE;
    if (term.kind == TERM_MEMBER) {
        const type_id owner = pointee_of(flow, function, *term.owner);
        for (field_id id = 0; id < flow->fields.count; id++)
            if (flow->fields.at[id].owner == owner && !strcmp(flow->fields.at[id].name, term.name))
                type = flow->fields.at[id].type;
        if (term.loads == 0)
            return type;
    } else if (term.kind == TERM_RESULT) {
        type = function->target;
    } else if (term.index < function->count) {
        type = flow->fields.at[function->first + term.index].type;
    }
    const bool is_pointer = type != NO_TYPE && flow_type(flow, type)->kind == TYPE_POINTER;
    return is_pointer ? flow_type(flow, type)->target : type;
}

/* Writes the model's terms that end in a member, and gives their number. */
static uint32_t member_terms(const struct function_model *found, struct term *terms, uint32_t room)
{
    uint32_t count = 0;
    for (const struct effect *effect = found->effects;
         effect != found->effects + found->effect_count; effect++) {
        for (uint32_t i = 0; i < 2 + effect->argument_count; i++) {
            ck_assert_uint_lt(count, room);
            terms[count] = i == 0   ? effect->first
                           : i == 1 ? effect->second
                                    : effect->arguments[i - 2];
            count += terms[count].kind == TERM_MEMBER;
        }
    }
    return count;
}

enum { MOST_MEMBER_TERMS = 64 };

/* C that refers to each function of a file whose model names a member. */
static const char *uses_of_functions(const struct builtin_models *topic)
{
    struct model_reader reader = {pool_new(&task), topic->file, topic->text, 1};
    struct term terms[MOST_MEMBER_TERMS];
    const char *uses = "";
    reader_version(&reader);
    while (reader_next_entry(&reader)) {
        do {
            const struct word word = reader_name(&reader);
            const char *name = formatted("%.*s", (int)word.size, word.at);
            if (model(name)->effect_count && member_terms(model(name), terms, LENGTH(terms)) &&
                *name != '_' && !strstr(UNDECLARED, formatted(" %s ", name)))
                uses = formatted("%s%s,\n", uses, name);
        } while (reader_more_names(&reader));
    }
    return uses;
}

/* A misspelt member is no error in use, where it only makes answers wider. */
START_TEST(builtin_members_are_in_the_headers)
{
    const char *uses = "";
    for (const struct builtin_models *topic = builtin_models; topic->text; topic++)
        uses = formatted("%s%s", uses, uses_of_functions(topic));
    const struct flow *flow = flow_of_text(formatted("%svoid *all[] = {%s};", HEADERS, uses));
    uint32_t checked = 0;
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function *function = &flow->functions.at[id];
        const struct function_model *found = library_find(library, function->name);
        struct term terms[MOST_MEMBER_TERMS];
        const uint32_t count =
            found && found->effect_count ? member_terms(found, terms, LENGTH(terms)) : 0;
        for (uint32_t i = 0; i < count; i++, checked++)
            ck_assert_msg(pointee_of(flow, flow_type(flow, function->type), terms[i]) != NO_TYPE,
                          "%s: no way to the member %s", function->name, terms[i].name);
    }
    ck_assert_uint_gt(checked, 500);
}

START_TEST(options_land_in_their_fields)
{
    const struct effect *effect = parse("read 1 atomic count 3 size =16");
    ck_assert_uint_eq(effect->flags, EFFECT_ATOMIC);
    ck_assert_int_eq(effect->size.kind, TERM_CONSTANT);
    ck_assert_uint_eq(effect->size.index, 16);
    ck_assert(is_argument(effect->count, 3));
    effect = parse("lock-init 1 attributes 2 kind 3");
    ck_assert(is_argument(effect->second, 2) && is_argument(effect->count, 3));
    ck_assert_uint_eq(effect->flags, 0);
    effect = parse("lock 2 shared try true-on-success");
    ck_assert_uint_eq(effect->flags, EFFECT_SHARED | EFFECT_TRY | EFFECT_TRUE_ON_SUCCESS);
    ck_assert_int_eq(parse("spawn 1 () handle result")->second.kind, TERM_RESULT);
    ck_assert_int_eq(parse("thread-exit; halt")->first.kind, TERM_NONE);
    ck_assert(is_argument(parse("thread-exit 2")->first, 2));
}

START_TEST(conditions_keep_their_parts)
{
    const struct effect *effect =
        parse("write 1 if 2 & 8 | MAP_FIXED != 0, 8 atomic sure-if *3=AF_INET");
    ck_assert_uint_eq(effect->flags, EFFECT_ATOMIC);
    ck_assert_uint_eq(effect->conditions.count, 2);
    const struct effect_condition *first = effect->conditions.at, *second = first + 1;
    ck_assert(is_argument(first->argument, 2) && first->is_negated && !first->makes_sure);
    ck_assert_uint_eq(first->masks.count, 2);
    ck_assert_uint_eq(first->values.count, 2);
    ck_assert(!first->values.at[1].is_named && first->values.at[1].number == 8);
    ck_assert(second->argument.loads == 1 && !second->is_negated && second->makes_sure);
    ck_assert_str_eq(named_constant(second->values.at[0].number), "AF_INET");
    ck_assert_str_eq(parse("inexact \"a; # b\" if 1 = 0")->text, "a; # b");
}

static bool value_on(const char *triple, const char *name, int64_t *value)
{
    const struct effect *effect = parse(formatted("halt if 1 = %s", name));
    return model_constant_value(effect->conditions.at[0].values.at[0], triple, value);
}

START_TEST(named_constants_depend_on_the_target)
{
    int64_t value;
    ck_assert(value_on("aarch64-unknown-linux-gnu", "SYS_futex", &value) && value == 98);
    ck_assert(value_on("i386-pc-linux-gnu", "SYS_futex", &value) && value == 240);
    ck_assert(value_on(NULL, "7", &value) && value == 7);
    static const char *const unknown[] = {NULL,
                                          "",
                                          "x86_64-apple-macosx14",
                                          "x86_64-pc-linux-gnux32",
                                          "mips-unknown-linux-gnu",
                                          "armv7-none-unknown-eabi"};
    for (uint32_t i = 0; i < LENGTH(unknown); i++)
        ck_assert(!value_on(unknown[i], "F_SETLK", &value));
}

/* The text does not parse if one differs. */
START_TEST(named_constants_are_as_in_the_headers)
{
    const char *text =
        "#define _GNU_SOURCE\n#include <dlfcn.h>\n#include <fcntl.h>\n#include <glob.h>\n"
        "#include <regex.h>\n#include <signal.h>\n#include <time.h>\n#include <wordexp.h>\n"
        "#include <linux/futex.h>\n#include <sys/epoll.h>\n#include <sys/ioctl.h>\n"
        "#include <sys/mman.h>\n#include <sys/prctl.h>\n#include <sys/sem.h>\n"
        "#include <sys/socket.h>\n#include <sys/syscall.h>\n";
    const char *triple = formatted("%s", flow_of_text("int x;")->triple);
    int64_t value;
    for (uint32_t i = 0; named_constant(i); i++)
        if (model_constant_value((struct model_constant){i, true}, triple, &value))
            text = formatted("%s_Static_assert(%s == %d, \"\");\n", text, named_constant(i),
                             (int)value);
    ck_assert_ptr_nonnull(flow_of_text(text));
}

static const char *const layouts[] = {
    HEAD "a, b: read 1; write 2\nc:\n",
    "lockflow-models 1\r\na, b: read 1; write 2\r\nc:\r\n",
    HEAD "a,\u00a0b: read\u00a01;\n\u00a0write 2\nc:\n",
    "lockflow-models 1 # old\ra, b: read 1; write 2\rc:",
    "# mine\n\n lockflow-models\t1  \n\n \t\na\t,b :read\t1 ;write 2 ; \t\n  \nc :;",
    HEAD "a, # first\n\tb:\n  read\n\n# why\n   1;  # x: y\n write 2\nc: # nothing",
};

START_TEST(layout_is_free)
{
    ck_assert_msg(add(layouts[_i]), "%s", task.message);
    ck_assert_ptr_eq(model("a"), model("b"));
    ck_assert_uint_eq(model("a")->effect_count, 2);
    ck_assert(is_argument(effect_of("a", EFFECT_WRITE)->first, 2));
    ck_assert_uint_eq(model("c")->effect_count, 0);
}

static const struct {
    const char *text, *message;
} refusals[] = {
    {"", "1: a models file must begin with the line 'lockflow-models 1'"},
    {"f: lock 1\n", "1: a models file must begin"},
    {"lockflow-models 2\nf := ?", "1: the file is in version 2 of the format; this lockflow reads"},
    {"lockflow-models\n1\n", "1: expected the format's version, found the end of the line"},
    {"lockflow-models 1.5\n", "1: expected a model that begins its line, found '.'"},
    {HEAD "\n  f: lock 1\n", "3: expected a model that begins its line, found 'f'"},
    {HEAD "f: lock 1\n  g: unlock 1\n", "3: 'g' looks like the start of a model"},
    {HEAD "f:\n  g: unlock 1\n", "3: 'g' looks like the start of a model"},
    {HEAD "f lock 1\n", "2: expected ',' or ':' after a function's name, found 'lock'"},
    {HEAD "f,\ng: halt\n", "2: expected a function's name, found the end of the line"},
    {HEAD "*: halt\n", "2: expected a function's name, found '*'"},
    {HEAD "my-lock: halt\n", "2: expected a function's name, found 'my-lock'"},
    {HEAD "f, f: halt\n", "2: 'f' is listed twice"},
    {HEAD "f: halt\r\n\r\nf: exit\r\n", "4: 'f' already has a model, at my.models:2"},
    {HEAD "f: lokc 1\n", "2: unknown effect 'lokc'; did you mean 'lock'?"},
    {HEAD "f: Read_All 1\n", "2: unknown effect 'Read_All'; did you mean 'read-all'?"},
    {HEAD "f:\n\n  lock 1 shard\n", "4: unknown option 'shard'; did you mean 'shared'?"},
    {HEAD "f: return reslt\n", "2: unknown term 'reslt'; did you mean 'result'?"},
    {HEAD "f: read 1\n  write 2\n", "3: expected ';' or an option after 'read', found 'write'"},
    {HEAD "f: halt 1\n", "2: expected ';' after 'halt', found '1'"},
    {HEAD "f: lock\n\ng: halt\n", "2: expected a pointer"},
    {HEAD "f: lock 0\n", "2: there is no argument 0"},
    {HEAD "f: lock 1try\n", "2: expected a pointer"},
    {HEAD "f: lock 4294967297\n", "2: the number '4294967297' is too large"},
    {HEAD "f: lock 1...\n", "2: '1...' stands for many pointers"},
    {HEAD "f: lock _\n", "2: '_' stands for no pointer"},
    {HEAD "f: lock @\n", "2: expected a name for the state"},
    {HEAD "f: lock ****1\n", "2: at most 3 stars"},
    {HEAD "f: lock \033[2J\n", "found the control character 0x1b"},
    {HEAD "f: lock 1 try try\n", "2: 'try' is given twice"},
    {HEAD "f: lock 1 semaphore shared\n", "2: a semaphore has no"},
    {HEAD "f: unlock 1 try\n", "2: 'try' does not apply to 'unlock'"},
    {HEAD "f: read 1 count 2\n", "2: this 'read' needs 'size'"},
    {HEAD "f: read 1 size *2\n", "2: expected an argument's number, or a constant"},
    {HEAD "f: lock-init 1 semaphore\n", "2: this 'lock-init' needs 'count'"},
    {HEAD "f: once 1 ()\n", "2: this 'once' needs 'control'"},
    {HEAD "f: call 1\n", "2: expected '('"},
    {HEAD "f: call 1 (2 3)\n", "2: expected ',' or ')', found '3'"},
    {HEAD "f: call 1 (_, _, _, _, _, _, _, _, _)\n", "2: a function can be passed at most 8"},
    {HEAD "f: callback 1 (2)\n", "2: this 'callback' needs 'in'"},
    {HEAD "f: callback 1 () in new\n", "2: 'new' needs an 'allocate' before it"},
    {HEAD "f: call 1 () in 2\n", "2: 'in' does not apply to 'call'"},
    {HEAD "f: fill 1 unless 2\n", "2: 'unless' does not apply to 'fill'"},
    {HEAD "f: raise 1\n", "2: expected ';' after 'raise', found '1'"},
    {HEAD "f: read 1->\n", "2: expected a member's name, found the end of the line"},
    {HEAD "f: read 1. next\n", "2: expected a member's name, found a blank"},
    {HEAD "f: read 1.2\n", "2: expected a member's name, found '2'"},
    {HEAD "f: read 1 ->next\n", "2: expected ';' or an option after 'read', found '-'"},
    {HEAD "f: read @state->next\n", "2: only one argument or 'result' has a type"},
    {HEAD "f: read 2...->next\n", "2: only one argument or 'result' has a type"},
    {HEAD "f: read 1.a.b.c.d.e.f.g.h.i\n", "2: a term can name at most 8 members"},
    {HEAD "f: call 1 (new)\n", "2: 'new' needs an 'allocate' before it"},
    {HEAD "f: read 1 if 2\n", "2: expected '=' or '!='"},
    {HEAD "f: read 1 if 2 = 1,\n", "2: expected a number, or the name of a constant"},
    {HEAD "f: read 1 if 2 = O_NONE\n", "2: unknown constant 'O_NONE'"},
    {HEAD "f: read 1 sure-if 2 = 0\n", "2: 'sure-if' does not apply to 'read'"},
    {HEAD "f: return 1 if 2 = 0\n", "2: 'if' does not apply to 'return'"},
    {HEAD "f: read 1 if-used\n", "2: 'if-used' needs state"},
    {HEAD "f: inexact why\n", "2: expected a text in double quotes"},
    {HEAD "f: inexact \"why\n", "2: expected the closing double quote"},
    {HEAD "f: allocate; allocate\n", "2: a model can 'allocate' only once"},
};

START_TEST(a_bad_line_gets_its_place_and_cause)
{
    ck_assert(!add(refusals[_i].text));
    ck_assert_int_eq(task.fault, FAULT_INPUT);
    ck_assert_ptr_eq(strstr(task.message, "my.models:"), task.message);
    assert_contains(task.message, refusals[_i].message);
    ck_assert_ptr_null(library_find(library, "f"));
}

START_TEST(an_unlike_word_gets_no_suggestion)
{
    ck_assert(!add(HEAD "f: frobnicate 1"));
    ck_assert_str_eq(task.message, "my.models:2: unknown effect 'frobnicate'");
}

START_TEST(later_files_then_longer_names_win)
{
    ck_assert(!model("pthread_mutex_lock")->overrides_body);
    ck_assert(add(HEAD "pthread_*: halt\npthread_mutex_*: exit\npthread_mutex_lock: self\n"));
    ck_assert(model("pthread_mutex_lock")->overrides_body);
    effect_of("pthread_create", EFFECT_HALT);
    effect_of("pthread_mutex_unlock", EFFECT_EXIT);
    effect_of("pthread_mutex_", EFFECT_EXIT);
    effect_of("pthread_mutex_lock", EFFECT_SELF);
    ck_assert(add(HEAD "pthread_m*: atomic-end\n"));
    effect_of("pthread_mutex_lock", EFFECT_ATOMIC_END);
    effect_of("pthread_create", EFFECT_HALT);
    ck_assert_ptr_null(library_find(library, "pthread"));
}

START_TEST(other_spellings)
{
    static const char *const same[][2] = {
        {"__builtin_memcpy", "memcpy"},
        {"__builtin___memcpy_chk", "memcpy"},
        {"__isoc99_sscanf", "sscanf"},
        {"__isoc23_strtol", "strtol"},
        {"__read_chk_warn", "read"},
        {"__fread_chk_warn", "__fread_chk"},
        {"__open_alias", "open"},
        {"_recv$UNIX2003", "recv"},
        {"__builtin_va_end", "va_end"},
        {"pcre2_match_8", "pcre2_match"},
        {"pcre2_code_free_32", "pcre2_code_free"},
    };
    for (uint32_t i = 0; i < LENGTH(same); i++)
        ck_assert_ptr_eq(model(same[i][0]), model(same[i][1]));
    ck_assert(is_argument(effect_of("__builtin___sprintf_chk", EFFECT_PRINT)->first, 4));
    static const char *const unknown[] = {"",           "__builtin_", "___chk",
                                          "memcpy_chk", "read64",     "__VERIFIER_atomic_swap"};
    for (uint32_t i = 0; i < LENGTH(unknown); i++)
        ck_assert_ptr_null(library_find(library, unknown[i]));
}

START_TEST(a_cancelled_wait_has_not_succeeded)
{
    ck_assert(effect_of("sem_wait", EFFECT_CANCEL_POINT) < effect_of("sem_wait", EFFECT_LOCK));
    ck_assert(effect_of("pthread_join", EFFECT_CANCEL_POINT) <
              effect_of("pthread_join", EFFECT_JOIN));
    ck_assert(effect_of("pthread_cond_wait", EFFECT_WAIT) <
              effect_of("pthread_cond_wait", EFFECT_CANCEL_POINT));
}

/* For each argument: `-` nothing, `r` read, `w` written, `?` both, `a` written and allocated. */
static const struct {
    const char *format;
    bool is_scan;
    const char *uses;
} formats[] = {
    {"%d %s %p %n", false, "-r-w-"},
    {"%%s %m %ls %hhn", false, "rw"},
    {"%-*.*s|%'08.3Lf%w32d%S", false, "--r--r"},
    {"%3$s %1$*2$d %3$n %9$n %99999999999999999999$n", false, "--?-"},
    {"%s%s%s", false, "r"},
    {"%d%Y%d", false, "-??"},
    {"%s %", false, "r-"},
    {NULL, false, "??"},
    {"%d %*d %5s %n", true, "www-"},
    {"%[^]%d] %*[%] %c%%", true, "ww-"},
    {"%ms %10m[a-z] %as %a", true, "aaaw"},
    {"%2$d", true, "-w"},
    {"%[abc", true, "w-"},
    {NULL, true, "aa"},
};

START_TEST(formats_tell_each_use)
{
    uint8_t uses[8];
    char shown[sizeof uses + 1] = "";
    const uint32_t count = (uint32_t)strlen(formats[_i].uses);
    memset(uses, FORMAT_ALLOCATES, sizeof uses);
    format_uses(formats[_i].format, formats[_i].is_scan, uses, count);
    for (uint32_t i = 0; i < count; i++)
        shown[i] = "-rw?!!a!"[uses[i] & (FORMAT_READS | FORMAT_WRITES | FORMAT_ALLOCATES)];
    ck_assert_str_eq(shown, formats[_i].uses);
    ck_assert_uint_eq(uses[count], FORMAT_ALLOCATES);
}

START_TEST(formats_tell_strings_and_counts)
{
    uint8_t uses[4];
    format_uses("%ls %3lc %d %p", true, uses, LENGTH(uses));
    ck_assert(uses[0] & uses[1] & FORMAT_STRING && uses[2] == FORMAT_WRITES &&
              uses[3] & FORMAT_POINTER);
    ck_assert(format_counts("%d%2$lln"));
    ck_assert(!format_counts("%%n %s n %"));
}

/* Changes, drops or repeats a byte or two; the copy is exact in size, for the sanitizer. */
static const char *mutated(struct pool *pool, const char *text, uint64_t *seed)
{
    static const char bytes[] = " \t\r\n#:;,()*+=@%_.->$[]^019amns\x01\xc3";
    for (uint32_t edits = 1 + random_below(seed, 2); edits > 0; edits--) {
        const uint32_t size = (uint32_t)strlen(text), at = random_below(seed, size + 1);
        const uint32_t resume = at + random_below(seed, 4), inserted = random_below(seed, 2);
        text = pool_format(pool, "%.*s%.*s%s", (int)at, text, (int)inserted,
                           bytes + random_below(seed, sizeof bytes - 1), text + MIN(resume, size));
    }
    return text;
}

START_TEST(mutated_files_are_read_or_refused)
{
    static const char original[] =
        HEAD "a, b*: allocate size 1 count =2 filled; store *new+ 2... # why\n"
             "c:\n  spawn *@s (1, _, %t) handle result;\r\n\tlock 1 try; thread-exit\n"
             "d: callback 1->a+.b (*2.c+) in result->d\n"
             "e: inexact \"x\" if 1 & 2 | AF_INET != 0, 3\n";
    struct pool *pool = pool_new(&task);
    uint64_t seed = 1;
    uint32_t refused = 0;
    enum { ROUNDS = 5000 };
    for (int round = 0; round < ROUNDS; round++) {
        const char *text = mutated(pool, original, &seed);
        if (!add(text) && ++refused)
            ck_assert_msg(task.fault == FAULT_INPUT && strstr(task.message, "my.models:") &&
                              !strpbrk(task.message, "\r\n\x01"),
                          "%s for:\n%s", task.message, text);
    }
    ck_assert_uint_gt(refused, ROUNDS / 2);
    ck_assert_uint_lt(refused, ROUNDS);
}

START_TEST(mutated_formats_stay_in_bounds)
{
    struct pool *pool = pool_new(&task);
    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        uint8_t uses[] = {0, 0, UINT8_MAX};
        format_uses(mutated(pool, "%2$*1$.*s%m[^]]%wf8n", &seed), round % 2, uses, 2);
        ck_assert_uint_eq(uses[2], UINT8_MAX);
    }
}

int main(void)
{
    Suite *suite = suite_create("library");
    TCase *tests = add_case(suite, "models");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, every_builtin_line_parses);
    tcase_add_test(tests, every_file_of_the_table_is_embedded);
    tcase_add_test(tests, the_manual_shows_valid_files);
    tcase_add_test(tests, plain_terms);
    tcase_add_test(tests, members_chain_from_the_left);
    tcase_add_test(tests, calls_name_where_things_are_kept);
    tcase_add_test(tests, builtin_members_are_in_the_headers);
    tcase_add_test(tests, options_land_in_their_fields);
    tcase_add_test(tests, conditions_keep_their_parts);
    tcase_add_test(tests, named_constants_depend_on_the_target);
    tcase_add_test(tests, named_constants_are_as_in_the_headers);
    tcase_add_test(tests, formats_tell_strings_and_counts);
    tcase_add_loop_test(tests, layout_is_free, 0, LENGTH(layouts));
    tcase_add_loop_test(tests, a_bad_line_gets_its_place_and_cause, 0, LENGTH(refusals));
    tcase_add_test(tests, an_unlike_word_gets_no_suggestion);
    tcase_add_test(tests, later_files_then_longer_names_win);
    tcase_add_test(tests, other_spellings);
    tcase_add_test(tests, a_cancelled_wait_has_not_succeeded);
    tcase_add_loop_test(tests, formats_tell_each_use, 0, LENGTH(formats));
    tcase_add_test(tests, mutated_files_are_read_or_refused);
    tcase_add_test(tests, mutated_formats_stay_in_bounds);
    return run_suite(suite);
}
