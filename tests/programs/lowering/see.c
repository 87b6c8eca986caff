/* Linked with the programs beside it when they are compiled, and built into the interpreter. */
#include <stdio.h>

void see(long value)
{
    printf("%ld\n", value);
}
