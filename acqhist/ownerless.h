/* Locks that pass from one thread to another with no release by the first, and so exclude nobody.
 */
#ifndef ACQHIST_OWNERLESS_H
#define ACQHIST_OWNERLESS_H

#include "acqhist/unfold.h"

/* Finds them in a path graph, given the lock trouble of each block, and marks their operations.
 * True if it found any; the graph must then be unfolded again. */
bool disown_locks(const struct paths *paths, const uint8_t *trouble);

#endif
