/* Integers follow C: conversions, wrap-around, loops and calls, in one thread. */
#include <assert.h>
#include <limits.h>
#include <string.h>

int choice(void);
void reach_error(void);

#define CHECK(condition) (choice() && !(condition) ? reach_error() : (void)0)

extern int outside;
static int table[4] = {1, 2, 3, 4};
static int start = 7;

static int twice(int value)
{
    return 2 * value;
}

static int count_down(int steps)
{
    return steps > 0 ? count_down(steps - 1) : 0;
}

static void require(int condition)
{
    while (!condition)
        ;
}

void never_called(void)
{
    assert(start == 8); //: unreachable
}

static void conversions(void)
{
    unsigned char byte = 250;
    byte += 10;
    CHECK(byte == 4); //: proved
    unsigned none = 0;
    CHECK(none - 1 == UINT_MAX); //: proved
    unsigned any = (unsigned)choice();
    CHECK(any + 1 > any); //: no holds
    CHECK(any % 8 < 8);   //: proved
    int number = choice();
    CHECK(number % 8 >= 0); //: no holds
    if (number < INT_MAX)
        CHECK(number + 1 > number); //: proved
    if ((char)number == 0)
        CHECK(number == 0); //: no holds
    _Bool truth = number | 256;
    CHECK(truth <= 1); //: proved
    int most = INT_MAX;
    most++;
    CHECK(most > 0); //: no holds
}

static void memory(void)
{
    union {
        int whole;
        char part;
    } both = {1};
    both.part = 2;
    CHECK(both.whole == 1); //: no holds
    int word = 0;
    ((char *)&word)[1] = 1;
    CHECK(word == 0); //: no holds
    struct {
        unsigned narrow : 2;
        int plain;
    } record;
    memset(&record, 0, sizeof record);
    CHECK(record.plain == 0); //: proved
    int five = 5;
    record.narrow = five;
    CHECK(record.narrow == 5); //: no holds
    int left = 0, right = 0, *either = choice() ? &left : &right;
    *either = 1;
    CHECK(left <= 1); //: proved
    CHECK(left == 1); //: no holds
    table[choice() & 3] = 9;
    CHECK(table[1] == 2); //: no holds
    CHECK(outside == 0);  //: no holds
    char text[] = "a";
    text[0] = 'a';
    const char *letters = choice() ? text : "b";
    CHECK(*letters == 'a'); //: no holds
}

int main(void)
{
    conversions();
    memory();
    int up = 0, down = 100;
    for (; up < 100; up++)
        for (int inner = 0; inner < 3; inner++)
            down -= inner == 5;
    CHECK(up == 100 && down == 100);               //: proved
    CHECK(twice(start) == 14 && twice(-1) == -2); //: proved
    int kept = 3;
    CHECK(count_down(choice()) == 0 && kept == 3); //: proved
    int given = choice();
    require(given > 5);
    CHECK(given > 5); //: proved
    CHECK(given > 6); //: unknown
    if (given < 0)
        assert(0); //: unreachable
    return 0;
}
