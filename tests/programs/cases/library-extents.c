/* A string, an address or a set is longer than the element that its pointer was taken from. */
#include "prelude.h"
#include <arpa/inet.h>
#include <signal.h>
#include <stdarg.h>
#include <wchar.h>

static uint32_t four[4], sixteen[4], words[4];
static wchar_t scanned[4], listed[4], wide[4];
static struct {
    sigset_t set;
    int after;
} outer;
static int count;
static void say(const char *format, ...)
{
    va_list list;
    va_start(list, format);
    vprintf(format, list); //: label said; sees listed: letter, (initial), (said)
    va_end(list);
}
int main(void)
{
    inet_pton(AF_INET, "1.2.3.4", four);
    use(four[3]);                        //: sees four: initial
    inet_pton(AF_INET6, "::", sixteen);  //: label parsed
    use(sixteen[3]);                     //: sees sixteen: initial, parsed
    strcpy((char *)words, "many letters"); //: label copied
    use(words[2]);                       //: sees words: initial, copied
    sscanf("abc", "%3lc", scanned);      //: label scanned
    use(scanned[2]);                     //: sees scanned: initial, scanned
    swscanf(L"abc", L"%ls", wide);       //: label wide
    use(wide[2]);                        //: sees wide: initial, wide
    outer.after = 1;                     //: label kept
    sigemptyset((sigset_t *)&outer);
    use(outer.after); //: sees outer.after: kept
    listed[1] = L'a'; //: label letter
    say("%ls%n", listed, &count);
    use(count); //: sees count: initial, said
}
