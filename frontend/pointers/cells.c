/* Operations on values: while solving, by adding constraints; once settled, directly. */
#include "frontend/pointers/pointers.h"

#include <string.h>

cell_id cell_new(struct pointers *pointers)
{
    return inclusion_cells(&pointers->system, 1);
}

void cell_link(struct pointers *pointers, cell_id from, cell_id to)
{
    value_flow(pointers, value_in(from), to);
}

struct value value_at(struct pointers *pointers, location_id location)
{
    return known_value(set_of(pointers->sets, location));
}

set_id value_set(struct pointers *pointers, struct value value)
{
    return value.cell == NO_CELL ? value.set : inclusion_members(&pointers->system, value.cell);
}

cell_id value_cell(struct pointers *pointers, struct value value)
{
    if (value.cell != NO_CELL && !value.trail)
        return value.cell;
    const cell_id cell = cell_new(pointers);
    value_flow(pointers, value, cell);
    return cell;
}

void value_flow(struct pointers *pointers, struct value value, cell_id to)
{
    if (to == NO_CELL || value_is_empty(value) || value.cell == to)
        return;
    derive(pointers, value, to, BY_FLOW);
    if (value.cell == NO_CELL)
        inclusion_add(&pointers->system, to, value.set);
    else
        inclusion_edge(&pointers->system, value.cell, to);
}

void value_watch(struct pointers *pointers, struct value value, enum watch_kind kind,
                 uint32_t operand, cell_id other)
{
    const struct watch watch = {kind, operand, other, pointers->cause};
    if (value.cell != NO_CELL)
        inclusion_watch(&pointers->system, value.cell, watch);
    else if (value.set)
        PUSH(pointers->pool, pointers->system.late, (struct late_watch){watch, value.set});
}

struct value value_union(struct pointers *pointers, struct value a, struct value b)
{
    if (value_is_empty(a) || value_is_empty(b))
        return value_is_empty(a) ? b : a;
    if (pointers->is_settled || (a.cell == NO_CELL && b.cell == NO_CELL))
        return known_value(
            set_union(pointers->sets, value_set(pointers, a), value_set(pointers, b)));
    const cell_id both = cell_new(pointers);
    value_flow(pointers, a, both);
    value_flow(pointers, b, both);
    return value_in(both);
}

static cell_id cell_met(struct pointers *pointers, cell_id cell, cell_id filter)
{
    cell_id met = map_get(&pointers->met_cells, pair_key(cell, filter));
    if (met != NO_CELL)
        return met;
    met = cell_new(pointers);
    map_put(pointers->pool, &pointers->met_cells, pair_key(cell, filter), met);
    value_watch(pointers, value_in(cell), WATCH_MEET, filter, met);
    value_watch(pointers, value_in(filter), WATCH_MEET, cell, met);
    derive(pointers, value_in(cell), met, BY_MOVE);
    return met;
}

struct value value_meet(struct pointers *pointers, struct value value, cell_id filter)
{
    if (pointers->is_settled || value_is_empty(value))
        return known_value(set_intersect(pointers->sets, value_set(pointers, value),
                                         inclusion_members(&pointers->system, filter)));
    return value_in(cell_met(pointers, value_cell(pointers, value), filter));
}

/* `to` is the cell that takes the result, or NO_CELL once the analysis has settled. */
static set_id apply_move(struct pointers *pointers, set_id locations, uint32_t number, cell_id to)
{
    const struct move move = *(const struct move *)interned_bytes(&pointers->memory.moves, number);
    const set_id moved = locations_move(&pointers->memory, locations, number);
    if (move.kind != MOVE_AS || !set_meets(pointers->sets, locations, pointers->memory.outside))
        return moved;
    return outside_convert(pointers, locations, moved, move.operand, to);
}

cell_id cell_moved(struct pointers *pointers, cell_id cell, struct move move)
{
    const uint32_t number = move_number(&pointers->memory, move);
    cell_id moved = map_get(&pointers->moved_cells, pair_key(cell, number));
    if (moved != NO_CELL)
        return moved;
    moved = cell_new(pointers);
    map_put(pointers->pool, &pointers->moved_cells, pair_key(cell, number), moved);
    value_watch(pointers, value_in(cell), WATCH_MOVE, number, moved);
    derive(pointers, value_in(cell), moved, BY_MOVE);
    return moved;
}

struct value value_move(struct pointers *pointers, struct value value, struct move move)
{
    if (value_is_empty(value))
        return value;
    if (value.cell != NO_CELL && !pointers->is_settled)
        return (struct value){cell_moved(pointers, value.cell, move), EMPTY, value.trail};
    const set_id moved = apply_move(pointers, value_set(pointers, value),
                                    move_number(&pointers->memory, move), NO_CELL);
    if (moved || pointers->is_settled)
        return (struct value){NO_CELL, moved, value.trail};
    const cell_id lost = cell_new(pointers);
    PUSH(pointers->pool, pointers->suspects, lost);
    return value_in(lost);
}

cell_id cell_converted(struct pointers *pointers, cell_id cell, type_id from, type_id to)
{
    const struct type *type = flow_type(pointers->flow, to);
    const type_id any = pointers->flow->void_type;
    if (cell == NO_CELL || type->kind > TYPE_POINTER || type->kind == TYPE_VOID)
        return cell;
    if (type->kind != TYPE_POINTER)
        return cell_met(pointers, cell, pointers->numbered);
    const bool is_untyped = from == any || flow_type(pointers->flow, from)->target == any;
    return cell_moved(pointers, cell,
                      (struct move){MOVE_AS, type->target, is_untyped ? FROM_VOID : FROM_BYTES});
}

enum { ALL_NAMES = NONE, NO_NAME = NONE - 1 };

/* What went into plain bytes from the slots of a type: those with one name, with none, or all. */
static cell_id mixed_from(struct pointers *pointers, type_id type, uint32_t name)
{
    const type_id any = pointers->flow->void_type;
    if (flow_type(pointers->flow, type)->kind == TYPE_INTEGER)
        return pointers->numbered;
    type = flow_type(pointers->flow, type)->kind == TYPE_POINTER
               ? type_kin(&pointers->memory.relations, type)
               : any;
    cell_id cell = map_get(&pointers->mixed, pair_key(type, name));
    if (cell != NO_CELL)
        return cell;
    map_put(pointers->pool, &pointers->mixed, pair_key(type, name), cell = cell_new(pointers));
    if (name != NO_NAME || type != any)
        inclusion_edge(&pointers->system,
                       mixed_from(pointers, name == NO_NAME ? any : type, NO_NAME), cell);
    if (name < NO_NAME)
        inclusion_edge(&pointers->system, cell, mixed_from(pointers, type, ALL_NAMES));
    return cell;
}

/* Only pointers to bytes need a name to tell them apart. */
static uint32_t holder_name(struct pointers *pointers, struct holder slot, uint32_t otherwise)
{
    const struct flow *flow = pointers->flow;
    const struct type *type = flow_type(flow, slot.type);
    if (slot.field == NO_FIELD || type->kind != TYPE_POINTER ||
        !type_is_bytes(flow_type(flow, type->target)))
        return otherwise;
    return intern(pointers->pool, &pointers->keys, flow->fields.at[slot.field].name,
                  strlen(flow->fields.at[slot.field].name));
}

void cell_mix(struct pointers *pointers, cell_id cell, struct holder slot)
{
    if (cell != NO_CELL)
        inclusion_edge(&pointers->system, cell,
                       mixed_from(pointers, slot.type, holder_name(pointers, slot, NO_NAME)));
}

cell_id cell_unmixed(struct pointers *pointers, cell_id cell, struct holder slot)
{
    if (cell != NO_CELL && flow_type(pointers->flow, slot.type)->kind == TYPE_POINTER)
        cell = cell_met(pointers, cell,
                        mixed_from(pointers, slot.type, holder_name(pointers, slot, ALL_NAMES)));
    return cell_converted(pointers, cell, pointers->flow->char_type, slot.type);
}

struct value value_convert(struct pointers *pointers, struct value value, type_id id)
{
    const struct type *type = flow_type(pointers->flow, id);
    if (type->kind != TYPE_POINTER || type->target == pointers->flow->void_type)
        return value;
    return value_move(pointers, value, (struct move){MOVE_AS, type->target, FROM_VOID});
}

void cells_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    inclusion_add(&pointers->system, watch.other,
                  watch.kind == WATCH_MOVE
                      ? apply_move(pointers, arrived, watch.operand, watch.other)
                      : set_intersect(pointers->sets, arrived,
                                      inclusion_members(&pointers->system, watch.operand)));
}
