/* Records which steps belong to operands whose order C leaves open. */
#include "frontend/clang/build.h"

uint32_t operands_begin(struct builder *builder)
{
    return PUSH(builder->scratch, builder->graph.marks, builder->graph.clock);
}

void operands_next(struct builder *builder)
{
    if (LAST(builder->graph.marks) != builder->graph.clock)
        PUSH(builder->scratch, builder->graph.marks, builder->graph.clock);
}

void operands_end(struct builder *builder, uint32_t first)
{
    struct graph *graph = &builder->graph;
    const uint32_t *marks = graph->marks.at + first;
    uint32_t count = graph->marks.count - first;
    count -= marks[count - 1] == graph->clock;
    for (uint32_t i = 0; count > 1 && i < count; i++)
        PUSH(builder->scratch, graph->operands,
             (struct operand_span){marks[i], i + 1 < count ? marks[i + 1] : graph->clock, i == 0});
    graph->marks.count = first;
}

/* By rank: the first reached step of that rank or the next that has one, and the end of the last
 * one below that rank. By step: the calls before it. */
struct positions {
    uint32_t *firsts, *ends, *calls;
};

static struct positions find_positions(struct pool *pool, const struct graph *graph,
                                       const ids *order, uint32_t count)
{
    const struct positions positions = {new_nones(pool, (size_t)graph->clock + 2),
                                        NEW(pool, uint32_t, (size_t)graph->clock + 2),
                                        NEW(pool, uint32_t, (size_t)count + 1)};
    for (uint32_t i = 0; i < count; i++) {
        const struct draft *draft = &graph->steps.at[order->at[i]];
        const uint32_t rank = MIN(draft->rank, graph->clock);
        positions.firsts[rank] = MIN(positions.firsts[rank], i);
        positions.ends[rank + 1] = i + 1;
        positions.calls[i + 1] = positions.calls[i] + (draft->step.kind == STEP_CALL);
    }
    for (uint32_t rank = 1; rank <= graph->clock; rank++)
        if (!positions.ends[rank])
            positions.ends[rank] = positions.ends[rank - 1];
    for (uint32_t rank = graph->clock; rank-- > 0;)
        if (positions.firsts[rank] == NONE)
            positions.firsts[rank] = positions.firsts[rank + 1];
    return positions;
}

void operands_finish(struct builder *builder, struct pool *pool, const struct function *function,
                     const ids *order)
{
    const struct graph *graph = &builder->graph;
    if (!graph->operands.count)
        return;
    const struct positions positions = find_positions(pool, graph, order, function->reached_count);
    VEC(struct operand_span) kept = {0}; /* backwards, so that outer expressions come first */
    struct operand_span outer = {0};
    for (uint32_t at = graph->operands.count, last = 0; at-- > 0;) {
        const struct operand_span ranks = graph->operands.at[at];
        const struct operand_span span = {positions.firsts[ranks.first], positions.ends[ranks.end],
                                          false};
        if (span.first < span.end && (kept.count == last || span.end == LAST(kept).first))
            PUSH(pool, kept, span);
        if (!ranks.is_first)
            continue;
        if (kept.count >= last + 2) {
            const struct operand_span whole = {LAST(kept).first, kept.at[last].end, true};
            const bool is_inner = whole.first >= outer.first && whole.end <= outer.end;
            if (is_inner || positions.calls[whole.first] != positions.calls[whole.end]) {
                outer = is_inner ? outer : whole;
                LAST(kept).is_first = true;
                last = kept.count;
            }
        }
        kept.count = last;
    }
    while (kept.count) {
        const struct operand_span span = POP(kept);
        PUSH(builder->flow->pool, builder->flow->operands,
             (struct operand_span){function->entry + span.first, function->entry + span.end,
                                   span.is_first});
    }
}
