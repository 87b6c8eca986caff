/* Compares the names of objects part by part. */
#include "cli/renaming.h"

#include "cli/memory.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_PARTS = 16 }; /* of each kind; deeper ones are not compared */

struct span {
    const char *at;
    size_t length;
};

enum root_kind { ROOT_VARIABLE, ROOT_HEAP, ROOT_OUTSIDE };

struct name {
    enum root_kind kind;
    struct span root, fields[MOST_PARTS], subscripts[MOST_PARTS];
    size_t field_count, subscript_count;
    size_t outer_count; /* of the fields that come before any subscript */
};

static bool is_same(struct span first, struct span second)
{
    return first.length == second.length && memcmp(first.at, second.at, first.length) == 0;
}

/* Reads the name at `*text`, and moves past it and its comma. */
static struct name read_name(const char **text)
{
    const char *at = *text, *end = strchrnul(at, ',');
    const char *type_end = memrchr(at, ')', (size_t)(end - at));
    struct name name = {.kind = strncmp(at, "heap@", 5) == 0 ? ROOT_HEAP
                                : type_end                   ? ROOT_OUTSIDE
                                                             : ROOT_VARIABLE};
    name.root = (struct span){at, type_end ? (size_t)(type_end + 1 - at) : strcspn(at, ".[,")};
    for (at += name.root.length; at < end;) {
        const struct span part = {at + 1, strcspn(at + 1, ".[],")};
        if (*at == '.' && name.field_count < MOST_PARTS)
            name.fields[name.field_count++] = part;
        else if (*at == '[' && name.subscript_count < MOST_PARTS)
            name.subscripts[name.subscript_count++] = part;
        name.outer_count = name.subscript_count ? name.outer_count : name.field_count;
        at += 1 + part.length;
    }
    *text = end + (*end == ',');
    return name;
}

/* Whether the fields of `inner` are those of `outer` from `start` on, as far as they go. */
static bool has_fields_at(const struct name *outer, size_t start, const struct name *inner)
{
    for (size_t i = 0; i < inner->field_count; i++)
        if (start + i >= outer->field_count || !is_same(outer->fields[start + i], inner->fields[i]))
            return false;
    return true;
}

static bool has_fields(const struct name *outer, const struct name *inner)
{
    for (size_t start = 0; start <= outer->field_count; start++)
        if (has_fields_at(outer, start, inner))
            return true;
    return false;
}

/* As `a[1]` and `a[2]` are, but not `a[1]` and `a[]`, or `bytes[4]` and `bytes[0].length`. */
static bool are_other_elements(const struct name *first, const struct name *second)
{
    if (first->field_count != second->field_count ||
        first->subscript_count != second->subscript_count)
        return false;
    for (size_t i = 0; i < first->subscript_count; i++)
        if (first->subscripts[i].length && second->subscripts[i].length &&
            !is_same(first->subscripts[i], second->subscripts[i]))
            return true;
    return false;
}

/* Whether the code has the name's last field as a member. */
static bool spells(const char *code, const struct name *name)
{
    if (!name->field_count)
        return false;
    const struct span field = name->fields[name->field_count - 1];
    for (const char *at = code; (at = strpbrk(at, ".>")); at++)
        if (strncmp(at + 1, field.at, field.length) == 0 &&
            !isalnum((unsigned char)at[1 + field.length]) && at[1 + field.length] != '_')
            return true;
    return false;
}

static enum kinship within_variable(const struct name *accepted, const struct name *present,
                                    const char *code)
{
    if (!is_same(accepted->root, present->root))
        return KIN_NONE;
    if (has_fields_at(present, 0, accepted) || has_fields_at(accepted, 0, present))
        return are_other_elements(accepted, present) ? KIN_NONE : KIN_ALWAYS;
    /* Under a cast, an access was named after the declared field that lay there. */
    return spells(code, present) && !spells(code, accepted) ? KIN_IF_GONE : KIN_NONE;
}

/* Blocks may be named at any call, so only their fields can tell them apart. */
static enum kinship between_blocks(const struct name *accepted, const struct name *present,
                                   const char *code)
{
    if (has_fields(present, accepted) || has_fields(accepted, present))
        return are_other_elements(accepted, present) ? KIN_IF_GONE : KIN_ALWAYS;
    /* Behind an allocator's header, a field was named after its neighbour. */
    return spells(code, accepted) ? KIN_NONE : KIN_IF_GONE;
}

/* An allocator may carve its blocks out of an array, which then gave them its name. */
static bool is_carved(lf_program *program, const struct name *storage, const struct name *block,
                      const char *code)
{
    struct name element = {.field_count = storage->field_count - storage->outer_count};
    memcpy(element.fields, storage->fields + storage->outer_count,
           element.field_count * sizeof *element.fields);
    const bool is_member = !storage->subscript_count && storage->field_count &&
                           (spells(code, storage) || has_fields(block, storage));
    if (is_member || between_blocks(&element, block, code) == KIN_NONE)
        return false;
    char *variable = checked(strndup(storage->root.at, storage->root.length));
    const bool has_array = lf_variable_has_array(program, variable);
    free(variable);
    return has_array;
}

static enum kinship kinship_of_names(lf_program *program, const struct name *accepted,
                                     const struct name *present, const char *code)
{
    if (accepted->kind == ROOT_VARIABLE && present->kind == ROOT_VARIABLE)
        return within_variable(accepted, present, code);
    if (accepted->kind == ROOT_VARIABLE)
        return present->kind == ROOT_HEAP && is_carved(program, accepted, present, code)
                   ? KIN_IF_GONE
                   : KIN_NONE;
    if (present->kind != ROOT_VARIABLE)
        return between_blocks(accepted, present, code);
    /* A pointer that was lost led outside, and may now lead to a variable's field. */
    return accepted->kind == ROOT_OUTSIDE && present->field_count &&
                   between_blocks(accepted, present, code) == KIN_ALWAYS
               ? KIN_IF_GONE
               : KIN_NONE;
}

/* The weakest, over the names of one list, of each one's strongest kinship with the other list. */
static enum kinship weakest_over(lf_program *program, const char *list, const char *others,
                                 bool is_accepted, const char *code)
{
    enum kinship weakest = KIN_ALWAYS;
    while (*list && weakest != KIN_NONE) {
        const struct name name = read_name(&list);
        enum kinship strongest = KIN_NONE;
        for (const char *rest = others; *rest;) {
            const struct name other = read_name(&rest);
            const enum kinship kinship = is_accepted
                                             ? kinship_of_names(program, &name, &other, code)
                                             : kinship_of_names(program, &other, &name, code);
            strongest = kinship > strongest ? kinship : strongest;
        }
        weakest = strongest < weakest ? strongest : weakest;
    }
    return weakest;
}

enum kinship kinship_of(lf_program *program, const char *accepted, const char *present,
                        const char *code)
{
    const enum kinship forward = weakest_over(program, accepted, present, true, code);
    const enum kinship backward =
        forward == KIN_NONE ? KIN_NONE : weakest_over(program, present, accepted, false, code);
    return forward < backward ? forward : backward;
}
