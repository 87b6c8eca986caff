/* The sequential solver, over the blocks of every instance. */
#include "acqhist/frames.h"

#include "acqhist/engine.h"

pairs taken_edges(struct pool *pool, const struct paths *paths)
{
    const uint32_t count = paths->program->blocks.count;
    block_id *source = new_nones(pool, count);
    pairs edges = {0};
    for (block_id block = 0; block < count; block++) {
        FOR_ROW (node, &paths->of_block, block) {
            FOR_ROW (link, &paths->out, node) {
                const block_id next = paths->nodes.at[paths->links.at[link].to].block;
                if (source[next] != block)
                    PUSH(pool, edges, (struct pair){block, next});
                source[next] = block;
            }
        }
    }
    pool_drop(pool, source);
    return edges;
}

static struct network block_network(struct pool *pool, const struct paths *paths)
{
    const struct resolved *program = paths->program;
    const pairs edges = taken_edges(pool, paths), no_calls = {0};
    struct link *links = NEW(pool, struct link, edges.count);
    struct network network;
    for (uint32_t i = 0; i < edges.count; i++)
        links[i] = (struct link){edges.at[i].from, edges.at[i].to, NO_NODE};
    network_index(&network, pool, program->blocks.count, links, edges.count, &no_calls);
    for (instance_id id = 0; id < program->instances.count; id++)
        network_add_procedure(&network, (node_id)program->instances.at[id].first_block,
                              program->instances.at[id].block_count, id);
    return network;
}

/* Marks the instances in which the process may end. */
static bool *find_halting(struct pool *pool, const struct resolved *program)
{
    bool *halts = NEW(pool, bool, program->instances.count);
    for (block_id block = 0; block < program->blocks.count; block++)
        halts[program->blocks.at[block].instance] |= block_halts(program, block);
    spread_to_callers(program, pool, halts);
    return halts;
}

static void set_boundaries(struct pool *pool, const struct resolved *program,
                           const struct frame_problem *problem, const struct network *network,
                           set_id *facts)
{
    const bool *halts = problem->is_backward ? find_halting(pool, program) : NULL;
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        const struct instance *instance = &program->instances.at[op->instance];
        const bool is_boundary = halts ? row_size(&network->out, block) == 0 ||
                                             (op->action == DO_CALL && halts[op->target])
                                       : block == instance->first_block;
        if (is_boundary && instance->function != NO_FUNCTION)
            facts[block] = problem->boundaries[instance->function];
    }
}

set_id *frames_solve(struct pool *pool, const struct paths *paths,
                     const struct frame_problem *problem)
{
    const struct resolved *program = paths->program;
    struct pool *scratch = pool_new(pool_task(pool));
    const struct network network = block_network(scratch, paths);
    struct gen_kill flow = gen_kill_new(scratch, problem->sets, &network);
    set_id *facts = NEW(pool, set_id, program->blocks.count);
    for (block_id block = 0; block < program->blocks.count; block++)
        if (row_size(&paths->of_block, block) > 0)
            flow.transfers[block] = block_transfer(program, problem->sets, block,
                                                   problem->is_backward, problem->transfers);
    if (problem->boundaries)
        set_boundaries(scratch, program, problem, &network, facts);
    struct solver solver = gen_kill_start(&flow, facts, ASCEND, problem->is_backward);
    solver_finish(&solver);
    pool_free(scratch);
    return facts;
}
