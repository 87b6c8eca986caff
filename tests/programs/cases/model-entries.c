/* Only the named entries are called. */
#include "prelude.h"

static int x; //: options --entry set --entry get
void set(void) { x = 1; } //: label set
void reset(void) { x = 0; }
int get(void) { return x; } //: sees x: initial, set
