/* How the model tells the path graph which branches can be taken. */
#ifndef CORE_IR_CONDITIONS_H
#define CORE_IR_CONDITIONS_H

#include "core/ir/resolved.h"

/* What the paths know of the values that decide branches. Knowledge is a number that only the
 * callbacks interpret: 0 is nothing, and NONE an impossible path. Paths with equal locks merge it.
 */
struct conditions {
    uint32_t (*pass)(struct conditions *self, block_id block, uint32_t known);
    uint32_t (*merge)(struct conditions *self, uint32_t a, uint32_t b);
    uint32_t (*enter)(struct conditions *self, uint32_t known);
    uint32_t (*leave)(struct conditions *self, const struct op *call, uint32_t before,
                      uint32_t at_exit);
};

#endif
