/* One thread may make several calls, so its own storage lasts between them. */
#include "prelude.h"

static _Thread_local int depth; //: options --library
void enter(void) { depth = 1; }       //: label entered; no dead-store
int current(void) { return depth; } //: sees depth: initial, entered; remote depth:
