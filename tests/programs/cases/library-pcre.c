/* Threads may share a compiled pattern, but not the place for its results. */
#include "prelude.h"
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre.h>
#include <pcre2.h>

static pcre *old;
static pcre2_code *pattern;
static pcre2_match_data *common;
static int offsets[6];
static int count(pcre2_callout_block *block, void *callouts)
{
    return ++*(int *)callouts; //: label counted
}
static void *search(void *unused)
{
    int own[6], callouts = 0;                       //: label zero
    pcre_exec(old, NULL, "a", 1, 0, 0, own, 6);     //: no race
    pcre_exec(old, NULL, "a", 1, 0, 0, offsets, 6); //: race offsets
    pcre2_match_data *data = pcre2_match_data_create(3, NULL); //: label made
    pcre2_match_context *context = pcre2_match_context_create(NULL);
    pcre2_set_callout(context, count, &callouts);
    pcre2_match(pattern, (PCRE2_SPTR) "a", 1, 0, 0, data, context); //: label matched; no race
    use(*pcre2_get_ovector_pointer(data));                          //: sees heap: made, matched
    use(callouts);                                                  //: sees callouts: zero, counted
    pcre2_match(pattern, (PCRE2_SPTR) "a", 1, 0, 0, common, NULL);  //: race heap
    return NULL;
}
int main(void)
{
    const char *message;
    int error;
    size_t where;
    pthread_t thread;
    old = pcre_compile("a", 0, &message, &error, NULL);
    pattern = pcre2_compile((PCRE2_SPTR) "(?C1)a", 6, 0, &error, &where, NULL);
    common = pcre2_match_data_create_from_pattern(pattern, NULL);
    pthread_create(&thread, NULL, search, NULL);
    search(NULL);
}
