/* A library's destructors and exit handlers run after its calls. */
#include "prelude.h"

static int x; //: options --library
__attribute__((destructor)) static void finish(void) { use(x); } //: sees x: initial, set
void set(void) { x = 1; } //: label set; no dead-store
