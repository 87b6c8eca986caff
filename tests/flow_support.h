/* Loads, shows and runs flow graphs for the front end's tests. Results last until the test ends. */
#ifndef TESTS_FLOW_SUPPORT_H
#define TESTS_FLOW_SUPPORT_H

#include "frontend/clang/frontend.h"

/* Either a flow that has passed the validator, or a fault with its message. */
struct loaded {
    const struct flow *flow;
    enum fault fault;
    const char *message;
};

struct loaded load_request(struct frontend_request request, struct limits limits);

/* These fail the test if the load does. */
const struct flow *flow_of_request(struct frontend_request request);
const struct flow *flow_of_text(const char *text); /* as "test.c" */

/* A request for files, whose list ends with NULL. */
struct frontend_request request_files(const char *const *paths);
#define FILES(...) request_files((const char *const[]){__VA_ARGS__, NULL})

/* The `nth` with this name, from 0; the test fails if there is none. */
const struct function *function_named(const struct flow *flow, const char *name, uint32_t nth);
const struct variable *variable_named(const struct flow *flow, const char *name, uint32_t nth);

const char *flow_text(const struct flow *flow);
const char *function_text(const struct flow *flow, const char *name, bool has_places);

/* A function's steps but for its points and skips, without numbers or edges, each ending in "; ".
 */
const char *actions_text(const struct flow *flow, const char *name);
const char *notes_text(const struct flow *flow);

/* Executes the initialiser and `main`, and gives a line for each call of `void see(long)`. Fails
 * the pool's task on an unknown value or function. Fresh automatic variables hold rubbish. */
const char *flow_run(const struct flow *flow);

#endif
