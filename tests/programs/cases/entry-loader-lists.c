/* The loader calls what its sections list: before main by priority, and after it. */
#include "prelude.h"

static int stage, ended;
static char letter;
static void earliest(int count, char **words)
{
    letter = count ? words[0][0] : 0; //: no approximation pointer
    stage = 1;                        //: label earliest
}
static void early(void)
{
    use(stage); //: sees stage: earliest
    stage = 2;  //: label early
}
static void old_style(void)
{
    use(stage); //: sees stage: early
    stage = 3;  //: label old
}
static void late(void)
{
    use(stage); //: sees stage: old
    stage = 4;  //: label late
}
static void last(void)
{
    use(ended); //: sees ended: ended, (initial)
}
#define IN(name) __attribute__((section(name), used))
IN(".fini_array") static void (*const at_end[])(void) = {last};
IN(".ctors.65235") static void *const at_300 = (void *)old_style;
IN(".init_array.00200") static void (*const at_200)(void) = early;
IN(".preinit_array") static void (*const at_first)(int, char **) = earliest;

int main(void) //: no race elsewhere
{
    IN(".init_array") static void (*const inside)(void) = late;
    use(stage); //: sees stage: late
    ended = 1;  //: label ended
}
