/* Adds to the flow graphs the other orders in which C may evaluate operands. */
#ifndef FRONTEND_POINTERS_EVALUATION_ORDER_H
#define FRONTEND_POINTERS_EVALUATION_ORDER_H

#include "core/ir/flow.h"
#include "frontend/models/library.h"

/* Uses up the flow's `operands`. Only orders that a call can tell apart are added. */
void add_evaluation_orders(struct flow *flow, struct library *library);

#endif
