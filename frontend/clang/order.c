/* Finishes a function's graph: removes its labels, orders its steps and appends them to the flow.
 */
#include "frontend/clang/build.h"

enum visit { UNSEEN, OPEN, CLOSED };

struct node {
    uint32_t first, count; /* its successors */
    step_id alias;         /* the step that it stands for, or NO_STEP if none */
    uint32_t waiting;      /* forward edges into it from steps that are not yet placed */
    uint32_t followed;     /* successors that the search has been to */
    uint32_t position;
    enum visit visit;
};

struct ordering {
    struct pool *pool;
    const struct graph *graph;
    struct node *nodes;
    step_id *successors;
    bool *is_back; /* for each successor */
    VEC(uint64_t) ready;
    ids order;
};

static void gather_successors(struct ordering *ordering)
{
    const struct graph *graph = ordering->graph;
    uint32_t total = 0;
    for (uint32_t i = 0; i < graph->edges.count; i++)
        ordering->nodes[graph->edges.at[i].from].count++;
    for (step_id step = 0; step < graph->steps.count; step++) {
        struct node *node = &ordering->nodes[step];
        const uint32_t count = node->count;
        *node = (struct node){.first = total, .alias = step, .position = NONE};
        total += count;
    }
    for (uint32_t i = 0; i < graph->edges.count; i++) {
        struct node *node = &ordering->nodes[graph->edges.at[i].from];
        ordering->successors[node->first + node->count++] = graph->edges.at[i].to;
    }
}

static step_id resolve(struct node *nodes, step_id step)
{
    step_id root = step;
    while (root != NO_STEP && nodes[root].alias != root)
        root = nodes[root].alias;
    while (step != root) {
        const step_id next = nodes[step].alias;
        nodes[step].alias = root;
        step = next;
    }
    return root;
}

/* A label that is not a fork stands for its successor. One in a cycle of labels stays. */
static void bypass_labels(struct ordering *ordering)
{
    struct node *nodes = ordering->nodes;
    const uint32_t count = ordering->graph->steps.count;
    for (step_id step = 0; step < count; step++) {
        struct node *node = &nodes[step];
        if (ordering->graph->steps.at[step].is_label && node->count <= 1)
            node->alias = node->count ? resolve(nodes, ordering->successors[node->first]) : NO_STEP;
    }
    uint32_t *latest_source = new_nones(ordering->pool, count);
    for (step_id step = 0; step < count; step++) {
        step_id *successors = &ordering->successors[nodes[step].first];
        uint32_t kept = 0;
        for (uint32_t i = 0; nodes[step].alias == step && i < nodes[step].count; i++) {
            const step_id next = resolve(nodes, successors[i]);
            if (next == NO_STEP || latest_source[next] == step)
                continue;
            latest_source[next] = step;
            successors[kept++] = next;
        }
        nodes[step].count = kept;
    }
}

static void find_back_edges(struct ordering *ordering)
{
    ids path = {0};
    PUSH(ordering->pool, path, 0);
    ordering->nodes[0].visit = OPEN;
    while (path.count) {
        struct node *node = &ordering->nodes[LAST(path)];
        if (node->followed == node->count) {
            node->visit = CLOSED;
            path.count--;
            continue;
        }
        const uint32_t edge = node->first + node->followed++;
        struct node *next = &ordering->nodes[ordering->successors[edge]];
        ordering->is_back[edge] = next->visit == OPEN;
        next->waiting += next->visit != OPEN;
        if (next->visit == UNSEEN) {
            next->visit = OPEN;
            PUSH(ordering->pool, path, ordering->successors[edge]);
        }
    }
}

/* `ready` is a binary heap. */
static void make_ready(struct ordering *ordering, step_id step)
{
    const uint64_t key = pair_key(ordering->graph->steps.at[step].rank, step);
    uint32_t at = PUSH(ordering->pool, ordering->ready, key);
    uint64_t *heap = ordering->ready.at;
    for (; at > 0 && heap[(at - 1) / 2] > key; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = key;
}

static step_id take_earliest(struct ordering *ordering)
{
    uint64_t *heap = ordering->ready.at;
    const uint64_t earliest = heap[0], key = POP(ordering->ready);
    const uint32_t count = ordering->ready.count;
    uint32_t at = 0;
    for (uint32_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1] < heap[child];
        if (heap[child] >= key)
            break;
        heap[at] = heap[child];
    }
    heap[at] = key;
    return (uint32_t)earliest;
}

/* A topological order of the forward edges that keeps to the source where it has a choice. Unlike
 * the order of a plain search, it never puts what follows a loop before part of the loop. */
static void place_reached(struct ordering *ordering)
{
    make_ready(ordering, 0);
    while (ordering->ready.count) {
        const step_id step = take_earliest(ordering);
        struct node *node = &ordering->nodes[step];
        node->position = PUSH(ordering->pool, ordering->order, step);
        for (uint32_t edge = node->first; edge < node->first + node->count; edge++)
            if (!ordering->is_back[edge] && !--ordering->nodes[ordering->successors[edge]].waiting)
                make_ready(ordering, ordering->successors[edge]);
    }
}

static void append_steps(const struct ordering *ordering, struct flow *flow, function_id id)
{
    const struct function *function = &flow->functions.at[id];
    RESERVE(flow->pool, flow->steps, (size_t)flow->steps.count + function->step_count);
    for (uint32_t i = 0; i < function->step_count; i++) {
        const struct node *node = &ordering->nodes[ordering->order.at[i]];
        struct step step = ordering->graph->steps.at[ordering->order.at[i]].step;
        step.function = id;
        step.first_successor = flow->successors.count;
        step.successor_count = node->count;
        PUSH(flow->pool, flow->steps, step);
        for (uint32_t edge = node->first; edge < node->first + node->count; edge++) {
            const step_id next =
                function->entry + ordering->nodes[ordering->successors[edge]].position;
            PUSH(flow->pool, flow->successors, next);
            if (ordering->is_back[edge])
                flow->steps.at[next].flags |= STEP_LOOP_HEAD;
        }
    }
}

void graph_finish(struct builder *builder, function_id id)
{
    const struct graph *graph = &builder->graph;
    struct flow *flow = builder->flow;
    struct pool *pool = pool_new(pool_task(flow->pool));
    struct ordering ordering = {
        .pool = pool,
        .graph = graph,
        .nodes = NEW(pool, struct node, graph->steps.count),
        .successors = NEW(pool, step_id, graph->edges.count),
        .is_back = NEW(pool, bool, graph->edges.count),
    };
    RESERVE(pool, ordering.order, graph->steps.count);
    gather_successors(&ordering);
    bypass_labels(&ordering);
    find_back_edges(&ordering);
    place_reached(&ordering);

    struct function *function = &flow->functions.at[id];
    function->reached_count = ordering.order.count;
    for (step_id step = 0; step < graph->steps.count; step++)
        if (ordering.nodes[step].position == NONE && ordering.nodes[step].alias == step)
            ordering.nodes[step].position = PUSH(pool, ordering.order, step);
    function->step_count = ordering.order.count;
    function->entry = flow->steps.count;
    function->exit = function->entry + ordering.nodes[graph->exit].position;
    function->first_temp = flow->temps.count;
    function->temp_count = graph->temps.count;
    for (uint32_t i = 0; i < graph->temps.count; i++)
        PUSH(flow->pool, flow->temps, graph->temps.at[i]);
    append_steps(&ordering, flow, id);
    operands_finish(builder, pool, function, &ordering.order);
    pool_free(pool);
}
