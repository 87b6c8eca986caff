/* Copying or clearing a header leaves the elements behind it; a longer copy takes them along. */
#include "prelude.h"
#include <assert.h>

struct open { int length; int data[]; };
struct zero { int length; int data[0]; };
struct one { int length; int data[1]; };
struct padded { long long length; char kind; char data[]; };
struct links { int count; int *data[]; };
struct old_links { int count; int *data[1]; };
struct nested { int tag; struct one last; };
static int first, second;

#define CHECK(test) (any() ? assert(test) : (void)0)
#define NEW(type) ((type *)malloc(sizeof(type) + 64))
int main(void)
{
    struct open *open = NEW(struct open);
    open->data[0] = 5; //: label open
    *open = (struct open){1}; //: label open-header
    CHECK(open->data[0] == 0); //: sees heap: open, (open-header), (initial); no holds
    struct zero *zero = NEW(struct zero), empty = {0};
    zero->data[1] = 5; //: label zero
    memcpy(zero, &empty, sizeof empty); //: label zero-copy
    *zero = empty; //: label zero-header
    CHECK(zero->data[1] == 0); //: sees heap: zero, (zero-copy), (zero-header), (initial); no holds
    struct one *one = NEW(struct one);
    one->data[2] = 5; //: label one
    *one = (struct one){0}; //: label one-header
    memset(one, 0, sizeof *one); //: label one-clear
    memset(one->data, 0, sizeof one->data); //: label one-element
    CHECK(one->data[2] == 0); //: sees heap: one, (one-header), (one-clear), (one-element), (initial); no holds
    struct one *walked = NEW(struct one);
    walked->data[any()] = 5; //: label walked
    walked->data[0] = 0; //: label walked-first
    *walked = (struct one){0}; //: label walked-header
    CHECK(walked->data[any()] == 0); //: sees heap: walked, walked-header, (walked-first), (initial); no holds
    struct nested *nested = NEW(struct nested);
    nested->last.data[3] = 5; //: label nested
    *nested = (struct nested){0}; //: label nested-header
    CHECK(nested->last.data[3] == 0); //: sees heap: nested, (nested-header), (initial); no holds
    struct one *sized = malloc(offsetof(struct one, data) + (size_t)any());
    sized->data[2] = 5; //: label sized
    *sized = (struct one){0}; //: label sized-header
    CHECK(sized->data[2] == 0); //: sees heap: sized, (sized-header), (initial); no holds
    struct padded *padded = NEW(struct padded);
    padded->data[0] = 5; //: label padded
    memset(padded, 0, sizeof *padded); //: label padding
    CHECK(padded->data[0] == 5); //: sees heap: padding, (padded), (initial); no holds
    struct open *cleared = NEW(struct open);
    cleared->data[9] = 5; //: label late
    cleared->data[1] = 5; //: label early
    memset(cleared, 0, sizeof *cleared + 2 * sizeof(int)); //: label longer
    CHECK(cleared->data[1] == 5); //: sees heap: longer, (early), (late), (initial); no holds
    CHECK(cleared->data[9] == 0); //: sees heap: late, (early), (longer), (initial); no holds

    struct links *from = NEW(struct links), *to = NEW(struct links);
    from->data[1] = &first;
    memcpy(to, from, sizeof *from + 2 * sizeof(int *));
    *to->data[1] = 1; //: label first
    use(first);       //: sees first: first, (initial)
    struct old_links *old = NEW(struct old_links), *copy = NEW(struct old_links);
    old->data[2] = &second;
    memcpy(copy, old, sizeof *old + 2 * sizeof(int *));
    *copy->data[2] = 1; //: label second
    use(second);        //: sees second: second, (initial)
}
