/* What most cases use. The two functions have no body, and only numbers go in and out. */
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int any(void);
void use(long);
