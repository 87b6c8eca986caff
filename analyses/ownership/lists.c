/* What heap blocks belong to, and which thread has taken one out of its list.
 *
 * Regions, after Vojdani, "Static Data Race Analysis of Heap-Manipulating C Programs". The thread
 * that allocates a block may bind it, once and for good, to a list or to a holder. A cell is
 * *owning* if every pointer ever stored in it is to a block that is bound to the cell's own list or
 * holder. Two accesses that meet in one block have then come from one holder, and its guards are
 * theirs.
 *
 * Tokens. Each block has one, first with the thread that allocates it. A cell is *chained* if a
 * store to it only ever inserts a block and gives up its token, or cuts one out and takes its
 * token. No block is then in two such cells, and the thread with the token does not meet those who
 * find the block through a cell. What they find stays true until they release a lock, as the cell
 * is calm. */
#include "analyses/ownership/walker.h"
#include "frontend/pointers/memory.h"

#include <string.h>

static bool points_to(const struct flow *flow, type_id type, type_id target)
{
    return flow_type(flow, type)->kind == TYPE_POINTER && flow_type(flow, type)->target == target;
}

/* Any choice of the field that leads on is sound; one named like `prev` is likely the wrong one. */
uint32_t link_offset(const struct flow *flow, type_id node)
{
    const struct type *type = flow_type(flow, node);
    uint32_t offset = NONE;
    for (uint32_t i = type->kind == TYPE_STRUCT ? type->count : 0; i-- > 0;) {
        const struct field *field = &flow->fields.at[type->first + i];
        if (points_to(flow, field->type, node) && field->bit_offset < NONE &&
            (offset == NONE || !strstr(field->name, "prev")))
            offset = (uint32_t)(field->bit_offset / 8);
    }
    return offset;
}

/* Objects of one base are numbered together. */
static bool base_has_lock(const struct resolved *program, object_id object)
{
    const struct base *base = object_base(program, object);
    while (object > 0 && object_base(program, object - 1) == base)
        object--;
    for (; object < program->objects.count && object_base(program, object) == base; object++)
        if (program->objects.at[object].is_lock)
            return true;
    return false;
}

/* Whether a pointer to a node lies in a node, and not in the head of a list. */
static bool is_link(const struct walker *walker, object_id object, type_id node)
{
    const struct resolved *program = walker->program;
    const struct location *at = &program->locations.at[program->objects.at[object].location];
    if (program->bases.at[at->base].kind != BASE_HEAP || at->kind != AT_FIELD ||
        program->locations.at[at->parent].type != node)
        return false;
    if (program->locations.at[at->parent].kind == AT_ROOT)
        return true;
    for (; at->kind != AT_ROOT; at = &program->locations.at[at->parent])
        if (at->kind != AT_FIELD)
            return false;
    return !base_has_lock(program, object);
}

/* Whether all that a cell may point to was put there by stores that a walk sees. */
static bool is_seen_whole(struct walker *walker, object_id object, bool *is_all_heap)
{
    const struct resolved *program = walker->program;
    const location_id location = program->objects.at[object].location;
    const struct base *base = object_base(program, object);
    const bool is_initialised = base->kind == BASE_VARIABLE &&
                                walker->survey->variables[base->origin].initializer != NO_STEP;
    bool has_heap = false;
    *is_all_heap = true;
    FOR_SET (target, walker->sets,
             resolver_targets(walker->resolver, set_of(walker->sets, location),
                              program->locations.at[location].type)) {
        const struct base *there = location_base(program, target);
        const bool is_itself = target == program->locations.at[location].parent &&
                               program->locations.at[target].kind != AT_ANY;
        if (there->kind == BASE_OUTSIDE ||
            (there->kind != BASE_HEAP && is_initialised && !is_itself))
            return false;
        has_heap |= there->kind == BASE_HEAP;
        *is_all_heap &= there->kind == BASE_HEAP;
    }
    return has_heap;
}

/* How many parts of a type have another, up to 2. Recursion follows types. */
static uint32_t times_embedded(const struct flow *flow, type_id outer, type_id inner)
{
    const struct type *type = flow_type(flow, outer);
    uint32_t times = outer == inner;
    if (type->kind == TYPE_ARRAY)
        times = 2 * times_embedded(flow, type->target, inner);
    for (uint32_t i = 0; (type->kind == TYPE_STRUCT || type->kind == TYPE_UNION) && i < type->count;
         i++)
        times += times_embedded(flow, flow->fields.at[type->first + i].type, inner);
    return MIN(times, 2);
}

static struct cells classify_cell(struct walker *walker, object_id object)
{
    const struct resolved *program = walker->program;
    const struct location at = program->locations.at[program->objects.at[object].location];
    const struct base *base = object_base(program, object);
    const struct type *type = flow_type(walker->flow, at.type);
    struct cells cells = {CELL_PLAIN, NO_TYPE, false};
    if (type->kind != TYPE_POINTER || base->kind > BASE_HEAP || !base->is_shared ||
        base->is_exposed || !is_seen_whole(walker, object, &cells.is_chain))
        return (struct cells){CELL_PLAIN, NO_TYPE, false};
    const uint32_t link = link_offset(walker->flow, cells.target = type->target);
    cells.kind = link == NONE                            ? CELL_PART
                 : is_link(walker, object, cells.target) ? CELL_LINK
                                                         : CELL_ROOT;
    const type_id whole = type_element(walker->flow, program->locations.at[base->root].type);
    if (cells.kind == CELL_LINK) /* a block has one token, so it may have only one link */
        cells.is_chain &=
            walker->flow->fields.at[at.index].bit_offset / 8 == link &&
            (base->kind != BASE_HEAP || times_embedded(walker->flow, whole, cells.target) < 2);
    return cells;
}

struct cells cells_of(struct walker *walker, set_id objects)
{
    const uint32_t known = map_get(&walker->cell_index, objects);
    if (known != NONE)
        return walker->cells.at[known];
    struct cells all = {CELL_PLAIN, NO_TYPE, false};
    FOR_SET (object, walker->sets, objects) {
        const struct cells one = objects == set_of(walker->sets, object)
                                     ? classify_cell(walker, object)
                                     : cells_of(walker, set_of(walker->sets, object));
        if (one.kind == CELL_PLAIN || (all.kind != CELL_PLAIN && all.target != one.target)) {
            all = (struct cells){CELL_PLAIN, NO_TYPE, false};
            break;
        }
        all = all.kind == CELL_PLAIN ? one
                                     : (struct cells){all.kind == one.kind ? one.kind : CELL_MIXED,
                                                      one.target, all.is_chain && one.is_chain};
    }
    map_put(walker->pool, &walker->cell_index, objects, PUSH(walker->pool, walker->cells, all));
    return all;
}

/* The innermost array element around each of the objects, or else its whole base. */
static struct holder find_holder(const struct walker *walker, set_id objects)
{
    const struct resolved *program = walker->program;
    struct holder all = {NO_TYPE, 0};
    FOR_SET (object, walker->sets, objects) {
        const struct location *at = &program->locations.at[program->objects.at[object].location];
        uint64_t offset = 0;
        for (; at->kind == AT_FIELD; at = &program->locations.at[at->parent])
            offset += walker->flow->fields.at[at->index].bit_offset / 8;
        if (offset >= NONE ||
            (all.type != NO_TYPE && (all.type != at->type || all.offset != (int32_t)offset)))
            return (struct holder){NO_TYPE, 0};
        all = (struct holder){at->type, (int32_t)offset};
    }
    return all;
}

static struct symbolic without_members(const struct symbols *symbols, struct symbolic address)
{
    while (address.offset == 0 && symbol_at(symbols, address.root)->key.kind == SYMBOL_MEMBER)
        address = symbol_at(symbols, address.root)->key.left;
    return address;
}

/* The shared variable that an address surely lies in, or NULL. */
static const struct base *variable_at(const struct walker *walker, struct symbolic address)
{
    const struct symbol_key *block =
        &symbol_at(&walker->symbols, symbolic_block(&walker->symbols, address))->key;
    return block->kind == SYMBOL_BASE && walker->program->bases.at[block->a].kind == BASE_VARIABLE
               ? &walker->program->bases.at[block->a]
               : NULL;
}

/* Names the list that hangs from a cell in a variable, by the shape of the cell's address. */
static bool list_in_variable(const struct walker *walker, struct symbolic cell, struct fact *fact)
{
    const struct base *base = variable_at(walker, cell);
    const struct symbolic holder = without_members(&walker->symbols, cell);
    const struct symbol_key *key = &symbol_at(&walker->symbols, holder.root)->key;
    if (!base || holder.offset != 0 || (key->kind != SYMBOL_BASE && key->kind != SYMBOL_ELEMENT))
        return false;
    const type_id type =
        key->kind == SYMBOL_BASE ? walker->program->locations.at[base->root].type : key->a;
    *fact = (struct fact){.kind = FACT_LISTED, .detail = type, .other = holder};
    return flow_type(walker->flow, type)->kind != TYPE_ARRAY;
}

/* Sets the kind, detail and `other` of the fact about a block that the cells may point to. */
bool list_of_cell(struct walk *walk, struct symbolic address, struct cells cells, struct fact *fact)
{
    struct walker *walker = walk->walker;
    const set_id objects = walk_op(walk)->objects;
    if (!symbolic_is_known(address))
        return false;
    if (cells.kind >= CELL_LINK) {
        const uint32_t index = knowledge_find(&walk->state.knowledge, FACT_LISTED,
                                              symbolic_block(&walker->symbols, address));
        if (index != NONE)
            *fact = walk->state.knowledge.facts[index];
        return index != NONE || list_in_variable(walker, address, fact);
    }
    uint32_t *known = map_at(walker->pool, &walker->holders, objects);
    if (*known == NONE)
        *known = PUSH(walker->pool, walker->known_holders, find_holder(walker, objects));
    const struct holder holder = walker->known_holders.at[*known];
    const struct symbolic start = symbolic_plus(address, -holder.offset),
                          shaped = without_members(&walker->symbols, address);
    *fact = (struct fact){.kind = cells.kind == CELL_PART ? FACT_PART : FACT_LISTED,
                          .detail = holder.type,
                          .other = symbolic_equal(&walker->symbols, start, shaped)
                                       ? shaped
                                       : symbolic_flat(&walker->symbols, start)};
    return holder.type != NO_TYPE && symbolic_is_known(fact->other);
}

uint32_t list_head_facts(const struct walker *walker, struct symbolic head, type_id type,
                         struct fact *facts)
{
    if (type == NO_TYPE || flow_type(walker->flow, type)->kind != TYPE_POINTER ||
        !variable_at(walker, head))
        return 0;
    const struct type *cell = flow_type(walker->flow, flow_type(walker->flow, type)->target);
    if (cell->kind != TYPE_POINTER || link_offset(walker->flow, cell->target) == NONE)
        return 0;
    facts[0] = (struct fact){.kind = FACT_LINKED, .detail = cell->target};
    return list_in_variable(walker, head, &facts[1]) ? 2 : 1;
}

/* Whether the cell is the start of a chain, or lies in a block that is in one. */
static bool is_in_chain(const struct walk *walk, struct symbolic address, struct cells cells)
{
    const struct knowledge *knowledge = &walk->state.knowledge;
    const uint32_t index =
        knowledge_find(knowledge, FACT_LINKED, symbolic_block(&walk->walker->symbols, address));
    return cells.kind < CELL_LINK ||
           (index != NONE && knowledge->facts[index].detail == cells.target);
}

/* The block that a pointer is to the start of, unless it is a variable; else NO_SYMBOL. */
static symbol_id block_started(const struct walk *walk, struct symbolic value)
{
    const struct walker *walker = walk->walker;
    const symbol_id block = symbolic_block(&walker->symbols, value);
    if (block == NO_SYMBOL || block == ZERO || walk_owns(walk, value))
        return NO_SYMBOL;
    const struct symbol_key *key = &symbol_at(&walker->symbols, block)->key;
    if (key->kind == SYMBOL_BASE && walker->program->bases.at[key->a].kind != BASE_HEAP)
        return NO_SYMBOL;
    return symbolic_flat(&walker->symbols, value).root == block ? block : NO_SYMBOL;
}

static void note_linked(struct walk *walk, symbol_id block, struct cells cells)
{
    struct walker *walker = walk->walker;
    const set_id objects = walk_op(walk)->objects;
    if (!set_meets(walker->sets, objects, walker->denied[PREMISE_CHAINED]) &&
        !set_meets(walker->sets, objects, walker->denied[PREMISE_CALM]) &&
        premise_use(walker, PREMISE_CHAINED, objects) && premise_use(walker, PREMISE_CALM, objects))
        knowledge_add(
            &walk->state.knowledge,
            (struct fact){.kind = FACT_LINKED, .detail = cells.target, .subject = {block, 0}});
}

void list_loaded(struct walk *walk, struct symbolic address, struct symbolic value)
{
    struct walker *walker = walk->walker;
    const struct cells cells = cells_of(walker, walk_op(walk)->objects);
    const symbol_id block = cells.kind == CELL_PLAIN ? NO_SYMBOL : block_started(walk, value);
    struct fact fact;
    if (block == NO_SYMBOL)
        return;
    if (cells.is_chain && is_in_chain(walk, address, cells))
        note_linked(walk, block, cells);
    if (list_of_cell(walk, address, cells, &fact) &&
        knowledge_find(&walk->state.knowledge, fact.kind, block) == NONE &&
        block != symbolic_block(&walker->symbols, fact.other) &&
        premise_use(walker, PREMISE_OWNING, walk_op(walk)->objects)) {
        fact.subject = (struct symbolic){block, 0};
        knowledge_add(&walk->state.knowledge, fact);
    }
}

/* Whether a pointer is into the list or holder that `home` names: a bound block, or a list's head.
 */
static bool belongs(const struct walk *walk, struct symbolic value, struct fact home)
{
    const struct walker *walker = walk->walker;
    const struct knowledge *knowledge = &walk->state.knowledge;
    const struct symbolic flat = symbolic_flat(&walker->symbols, value),
                          head = symbolic_flat(&walker->symbols, home.other);
    if (home.kind == FACT_LISTED && flat.root == head.root && flat.offset >= head.offset &&
        (uint64_t)(flat.offset - head.offset) < flow_type(walker->flow, home.detail)->size)
        return true;
    home.subject = (struct symbolic){symbolic_block(&walker->symbols, value), 0};
    const uint32_t index = knowledge_find(knowledge, home.kind, home.subject.root);
    return index != NONE && facts_alike(&walker->symbols, &knowledge->facts[index], &home);
}

/* A link in an unbound block binds that block to the list of its target. An unbound target gives up
 * its right, and so goes wherever the block will. */
static bool link_unbound(struct walk *walk, symbol_id block, struct symbolic value)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const symbol_id target = symbolic_block(&walker->symbols, value);
    if (knowledge_find(knowledge, FACT_UNBOUND, block) == NONE)
        return false;
    if (target == block || knowledge_take(knowledge, FACT_UNBOUND, target))
        return true;
    const uint32_t index = knowledge_find(knowledge, FACT_LISTED, target);
    if (index == NONE)
        return false;
    struct fact fact = knowledge->facts[index];
    fact.subject = (struct symbolic){block, 0};
    knowledge_take(knowledge, FACT_UNBOUND, block);
    knowledge_add(knowledge, fact);
    return true;
}

static bool keeps_owning(struct walk *walk, struct symbolic address, struct symbolic value,
                         struct cells cells)
{
    const struct symbols *symbols = &walk->walker->symbols;
    struct fact home;
    if (!list_of_cell(walk, address, cells, &home))
        return cells.kind >= CELL_LINK &&
               link_unbound(walk, symbolic_block(symbols, address), value);
    if (belongs(walk, value, home))
        return true;
    home.subject = (struct symbolic){symbolic_block(symbols, value), 0};
    if (!knowledge_take(&walk->state.knowledge, FACT_UNBOUND, home.subject.root))
        return false;
    knowledge_add(&walk->state.knowledge, home);
    return true;
}

/* What the block at `node` leads on to: null if it has no link; NO_SYMBOLIC if that is not known.
 */
static struct symbolic successor(struct walk *walk, struct symbolic node, struct cells cells)
{
    const struct flow *flow = walk->walker->flow;
    const uint32_t link = link_offset(flow, cells.target);
    return link == NONE ? (struct symbolic){ZERO, 0}
                        : stored_value(walk, symbolic_plus(node, link), flow->pointer_size);
}

static bool keeps_chained(struct walk *walk, struct symbolic address, struct symbolic value,
                          struct cells cells)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const symbol_id holder = symbolic_block(&walker->symbols, address);

    const bool is_linked = is_in_chain(walk, address, cells);
    const struct symbolic old = stored_value(walk, address, walker->flow->pointer_size);
    const symbol_id added = block_started(walk, value);
    symbol_id taken = is_linked ? block_started(walk, old) : NO_SYMBOL;
    if (taken != NO_SYMBOL && symbol_at(&walker->symbols, taken)->key.kind == SYMBOL_BASE)
        taken = NO_SYMBOL; /* that symbol also stands for null, which has no token to give */
    if (added != NO_SYMBOL && knowledge_take(knowledge, FACT_LOOSE, added)) {
        const struct symbolic next = successor(walk, value, cells);
        if (symbolic_equal(&walker->symbols, next, old))
            taken = NO_SYMBOL;
        else if (!symbolic_is_null(next))
            return false;
    } else if (!symbolic_is_null(value) &&
               !(symbolic_is_known(old) &&
                 symbolic_equal(&walker->symbols, successor(walk, old, cells), value))) {
        return false;
    }
    walk_upset(walk, (struct upset){.flags = UPSET_LINKS});
    if (is_linked && cells.kind >= CELL_LINK && holder != taken)
        note_linked(walk, holder, cells);
    if (is_linked && added != NO_SYMBOL && added != taken)
        note_linked(walk, added, cells);
    if (taken != NO_SYMBOL && premise_use(walker, PREMISE_CHAINED, walk_op(walk)->objects))
        knowledge_grant(knowledge, FACT_LOOSE, taken);
    return true;
}

bool list_stored(struct walk *walk, struct symbolic address, struct symbolic value)
{
    struct walker *walker = walk->walker;
    const set_id objects = walk_op(walk)->objects;
    const struct cells cells = cells_of(walker, objects);
    const bool is_plain = cells.kind == CELL_PLAIN || !symbolic_is_known(value);
    if (!symbolic_is_null(value) &&
        (is_plain || set_meets(walker->sets, objects, walker->denied[PREMISE_OWNING]) ||
         !keeps_owning(walk, address, value, cells)))
        premise_break(walk, PREMISE_OWNING);
    const bool may_chain = !is_plain && cells.is_chain &&
                           !set_meets(walker->sets, objects, walker->denied[PREMISE_CHAINED]);
    if (may_chain && cells.kind == CELL_LINK &&
        knowledge_find(&walk->state.knowledge, FACT_LOOSE,
                       symbolic_block(&walker->symbols, address)) != NONE)
        return false; /* the link of a block that is in no chain does not count */
    if (may_chain && keeps_chained(walk, address, value, cells))
        return true;
    if (!symbolic_is_null(value))
        premise_break(walk, PREMISE_CHAINED);
    return false;
}
