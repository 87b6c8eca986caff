/* The answer of `graph`: flow graphs, the thread tree, the lock order or points-to sets. */
#include "cli/report.h"

#include "cli/unicode.h"

#include <stdlib.h>
#include <string.h>

enum { OBJECTS_PER_LABEL = 3 };

static const struct rule NODE = {"graph", "A node of the graph, with the edges that leave it.",
                                 LAYOUT_DIAGNOSTIC};
static const char *const KIND_NAMES[] = {"flow", "threads", "locks", "pointers"};
static const char *const ROLE_NAMES[] = {"allocator", "deallocator", "generic"}; /* by bit */

struct node {
    uint32_t id; /* a step, a thread, an object or a pointer node */
    const char *label;
    lf_place place;
    lf_function cluster; /* or LF_NONE */
    bool is_many;
    uint32_t roles; /* of a function among pointers */
};

struct edge {
    uint32_t from, to; /* ids */
    lf_place place;    /* line 0 if it has none of its own */
};

/* Nodes ascend by id, and edges by the node that they leave. */
struct graph {
    ARRAY(struct node) nodes;
    ARRAY(struct edge) edges;
    lf_points_to *points_to; /* or NULL */
};

static const char *step_label(struct run *run, const lf_step_info *step)
{
    const lf_function_info *callee = lf_function_at(run->program, step->callee);
    const char *label = step->is_free ? "free" : lf_action_name(step->action);
    if (callee)
        label = SAY(run, "%s %s", label, callee->name);
    for (uint32_t i = 0; i < step->objects.count && i <= OBJECTS_PER_LABEL; i++)
        label = SAY(run, "%s%s %s", label, i ? "," : "",
                    i < OBJECTS_PER_LABEL ? object_name(run, step->objects.at[i]) : "...");
    return arena_format(&run->arena, "%s", label);
}

static void build_flow(struct run *run, struct graph *graph)
{
    const char *only = run->options->function;
    for (lf_step step = 0; step < lf_step_count(run->program); step++) {
        const lf_step_info info = *step_at(run, step);
        const lf_function_info *function = lf_function_at(run->program, info.function);
        if (!info.is_reached || (only && !(function && strcmp(function->name, only) == 0)))
            continue;
        APPEND(graph->nodes,
               (struct node){step, step_label(run, &info), info.place, info.function, false, 0});
        const lf_list next = lf_successors(run->program, step);
        for (uint32_t i = 0; i < next.count; i++)
            if (step_at(run, next.at[i])->is_reached)
                APPEND(graph->edges, (struct edge){step, next.at[i], NOWHERE});
        arena_free(&run->scratch);
    }
}

static void build_threads(struct run *run, struct graph *graph)
{
    for (lf_thread thread = 0; thread < lf_thread_count(run->program); thread++) {
        const lf_thread_info *info = lf_thread_at(run->program, thread);
        const char *label =
            arena_format(&run->arena, "%s%s%s", thread_name(run, thread),
                         info->is_many ? ", many" : "", info->is_joined ? ", joined" : "");
        APPEND(graph->nodes, (struct node){thread, label, info->place, LF_NONE, info->is_many, 0});
        for (uint32_t i = 0; i < info->creators.count; i++)
            APPEND(graph->edges, (struct edge){info->creators.at[i], thread, info->place});
    }
}

static void build_locks(struct run *run, struct graph *graph)
{
    const lf_list locks = lf_locks(run->program);
    for (uint32_t i = 0; i < locks.count; i++) {
        const lf_object_info *info = object_at(run, locks.at[i]);
        APPEND(graph->nodes,
               (struct node){locks.at[i], info->name, info->place, LF_NONE, info->is_many, 0});
    }
    for (uint32_t i = 0; i < lf_lock_order_count(run->program); i++) {
        const lf_lock_order *order = lf_lock_order_at(run->program, i);
        APPEND(graph->edges,
               (struct edge){order->held, order->taken, step_at(run, order->step)->place});
    }
}

static void build_pointers(struct run *run, struct graph *graph)
{
    graph->points_to =
        required(run, lf_points_to_new(run->program, run->options->function, &run->error));
    for (uint32_t id = 0; id < lf_pointer_node_count(graph->points_to); id++) {
        const lf_pointer_node *node = lf_pointer_node_at(graph->points_to, id);
        const char *label = node->name;
        for (uint32_t bit = 0; bit < sizeof ROLE_NAMES / sizeof *ROLE_NAMES; bit++)
            if (node->roles >> bit & 1)
                label = arena_format(&run->arena, "%s, %s", label, ROLE_NAMES[bit]);
        APPEND(graph->nodes,
               (struct node){id, label, node->place, LF_NONE, node->is_many, node->roles});
        for (uint32_t i = 0; i < node->targets.count; i++)
            APPEND(graph->edges, (struct edge){id, node->targets.at[i], NOWHERE});
    }
}

static void check_function(const struct run *run, const char *name)
{
    const lf_function_info *function;
    for (lf_function id = 0; (function = lf_function_at(run->program, id)); id++)
        if (function->is_reached && strcmp(function->name, name) == 0)
            return;
    die(STATUS_BAD_INPUT, "--function %s: no thread runs a function of that name", name);
}

static int compare_edges(const void *first, const void *second)
{
    const struct edge *left = first, *right = second;
    int order = compare_indices(&left->from, &right->from);
    order = order ? order : compare_indices(&left->to, &right->to);
    return order ? order : compare_places(left->place, right->place);
}

static void solve(struct run *run)
{
    static void (*const builders[])(struct run *, struct graph *) = {build_flow, build_threads,
                                                                     build_locks, build_pointers};
    struct graph *graph = zeroed(1, sizeof *graph);
    run->answer = graph;
    if (run->options->function)
        check_function(run, run->options->function);
    builders[run->options->graph](run, graph);
    SORT(graph->edges, compare_edges);
    size_t kept = 0; /* one edge for each pair, at its first place */
    for (size_t i = 0; i < graph->edges.count; i++) {
        const struct edge *edge = &graph->edges.at[i],
                          *last = kept ? &graph->edges.at[kept - 1] : NULL;
        if (!last || last->from != edge->from || last->to != edge->to)
            graph->edges.at[kept++] = *edge;
    }
    graph->edges.count = kept;
}

static void release(struct run *run)
{
    struct graph *graph = run->answer;
    free(graph->nodes.at);
    free(graph->edges.at);
    lf_points_to_free(graph->points_to);
    free(graph);
}

static uint64_t count(struct run *run)
{
    return ((struct graph *)run->answer)->edges.count;
}

static void add_roles(struct json *json, uint32_t roles)
{
    begin_array(json, "roles");
    for (uint32_t bit = 0; bit < sizeof ROLE_NAMES / sizeof *ROLE_NAMES; bit++)
        if (roles >> bit & 1)
            add_string(json, NULL, ROLE_NAMES[bit]);
    end_array(json);
}

static void add_members(struct run *run, struct json *json)
{
    const struct graph *graph = run->answer;
    add_string(json, "kind", KIND_NAMES[run->options->graph]);
    begin_array(json, "nodes");
    for (size_t i = 0; i < graph->nodes.count; i++) {
        begin_object(json, NULL);
        add_number(json, "id", graph->nodes.at[i].id);
        add_string(json, "label", graph->nodes.at[i].label);
        if (graph->nodes.at[i].roles)
            add_roles(json, graph->nodes.at[i].roles);
        add_place(json, graph->nodes.at[i].place);
        end_object(json);
    }
    end_array(json);
    begin_array(json, "edges");
    for (size_t i = 0; i < graph->edges.count; i++) {
        begin_object(json, NULL);
        add_number(json, "from", graph->edges.at[i].from);
        add_number(json, "to", graph->edges.at[i].to);
        if (graph->edges.at[i].place.line)
            add_place(json, graph->edges.at[i].place);
        end_object(json);
    }
    end_array(json);
}

static const char *list(struct run *run, struct sink *sink)
{
    static const char *const verbs[] = {"next:", "starts", "is held while a thread takes",
                                        "may lead to"};
    const struct graph *graph = run->answer;
    for (size_t i = 0, next = 0; i < graph->nodes.count; i++) {
        const struct node *node = &graph->nodes.at[i];
        struct item item = {&NODE, LEVEL_FACT, .message = node->label};
        APPEND(item.notes, (struct note){ROLE_SITE, node->place, .text = ""});
        for (; next < graph->edges.count && graph->edges.at[next].from <= node->id; next++) {
            const struct edge *edge = &graph->edges.at[next];
            const struct node *to = bsearch(&edge->to, graph->nodes.at, graph->nodes.count,
                                            sizeof *to, compare_indices);
            if (to && edge->from == node->id)
                APPEND(item.notes,
                       (struct note){ROLE_SITE, edge->place.line ? edge->place : to->place,
                                     .text =
                                         SAY(run, "%s %s", verbs[run->options->graph], to->label)});
        }
        send_item(run, sink, &item);
    }
    return SAY(run, "%s and %s", counted(run, graph->nodes.count, "node"),
               counted(run, graph->edges.count, "edge"));
}

const struct analysis GRAPH = {solve, count, add_members, list, release};

/* ---- DOT ------------------------------------------------------------------------------------- */

/* Within quotes, Graphviz still reads backslash escapes and HTML entities. */
static void put_label(struct output *output, const char *text)
{
    while (*text) {
        char glyph[GLYPH_SIZE];
        const uint32_t code = next_character(&text);
        if (code == '"' || code == '\\')
            put(output, "\\");
        if (code == '&')
            put(output, "&amp;");
        else
            put_bytes(output, glyph, glyph_of(code, glyph));
    }
}

static void put_node(struct run *run, struct output *output, const struct node *node)
{
    put_format(output, "    n%u [label=\"", node->id);
    put_label(output, node->label);
    if (node->place.line && run->options->graph == GRAPH_FLOW)
        put_format(output, "\\n%u:%u", node->place.line, node->place.column);
    put_format(output, "\"%s%s];\n", node->is_many ? ", peripheries=2" : "",
               node->roles ? ", shape=ellipse" : "");
}

void write_dot(struct run *run, struct output *output)
{
    const struct graph *graph = run->answer;
    put_format(output, "digraph %s {\n    node [shape=box];\n", KIND_NAMES[run->options->graph]);
    for (size_t i = 0; i < graph->nodes.count; i++) {
        const struct node *node = &graph->nodes.at[i];
        const lf_function_info *function = lf_function_at(run->program, node->cluster);
        if (function && (i == 0 || node[-1].cluster != node->cluster)) {
            put_format(output, "  subgraph cluster_%u {\n    label=\"", node->cluster);
            put_label(output, function->name);
            put(output, "\";\n");
        }
        put_node(run, output, node);
        if (function && (i + 1 == graph->nodes.count || node[1].cluster != node->cluster))
            put(output, "  }\n");
    }
    for (size_t i = 0; i < graph->edges.count; i++) {
        const struct edge *edge = &graph->edges.at[i];
        put_format(output, "    n%u -> n%u", edge->from, edge->to);
        if (edge->place.line) {
            put(output, " [label=\" ");
            put_label(output, edge->place.file);
            put_format(output, ":%u\"]", edge->place.line);
        }
        put(output, ";\n");
    }
    put(output, "}\n");
}
