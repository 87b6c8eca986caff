/* Arithmetic, conversions, pointers, calls and selections. */
#include <stddef.h>
#include <stdint.h>

void see(long);

enum colour { RED = -1, GREEN = 5 };
struct bits { unsigned a : 3; int b : 4; _Bool c : 1; unsigned long wide : 40; };
struct deep { int k; struct { struct { int x, y; }; int z[3]; }; };

static struct deep make(int k) { return (struct deep){k, {{k + 1, k + 2}, {7, 8, 9}}}; }
static int twice(int n) { return 2 * n; }
static int (*pick(void))(int) { return twice; }
static int old(c, s) char c; short s; { return c + s; }
static int counter(void) { static int count = 10; return count++; }
int other_name(int) __attribute__((alias("twice")));

static int sum(const int values[3], int each(int))
{
    __typeof__(values) copy = values++;
    return each(copy[0]) + *values + 1[values] + (int)sizeof(copy + 0);
}

#define KIND(x) _Generic(x, int: 1, unsigned: 2, uint8_t: 3, char *: 4, const char *: 5, default: 6)
#define EIGHT(x) x + x + x + x + x + x + x + x

int main(void)
{
    unsigned char c = 250;
    signed char s = -128;
    unsigned u = 1;
    _Bool flag = 0;
    long n = -7;
    see(c += 10), see(c -= 5), see(c++), see(c), see(--s), see(c <<= 4), see(s >>= 1);
    see(u -= 2), see(u /= -1L), see(n / 2), see(n % 2), see(n >> 1), see(n < u), see(-1 < u);
    see(flag++), see(flag++), see(flag), see(--flag), see(flag = 256), see(~c), see(-c), see(+c);
    see(-7 / 2), see(-7 % 2), see(-7 >> 1), see(-1U / 2), see((char)300), see(-1 < 1U), see(1L << 40);
    see('\377'), see(RED * GREEN), see(0xffffffffffffffff > 0), see((_Bool)4), see(!5);

    struct bits bits = {0};
    see(bits.a = 13), see(bits.b = 13), see(bits.c = 2), see(bits.a += 4), see(--bits.b);
    see(bits.b++), see(bits.a - 2 < 0), see(bits.wide = -1), see(bits.b *= 3);

    int array[4] = {1, 2, 3, 4}, *p = array + 3;
    see(*p--), see(*--p), see(p[-1]), see(p - array), see(*(p += 2)), see(*(p - u - 1)), see(p > array);
    see(*(1 + array)), see((*&array)[2]), see(sum(array, twice));
    see(make(1).y), see(make(2).z[1]), see((n ? make(3) : make(4)).k);
    see((*pick())(4)), see((**twice)(5)), see((&twice)(6)), see(old(300, 2)), see(other_name(8));
    see(counter()), see(counter());

    see(offsetof(struct deep, z[1])), see((size_t) & ((struct deep *)0)->z[2]);
    see(sizeof(n++)), see(_Alignof(long)), see(n), see(__func__[1]);
    see(KIND(c)), see(KIND(u)), see(KIND(n)), see(KIND("")), see(KIND((const char *)0)), see(KIND(1));
    _Generic(n, int: array[0], long: array[1]) = 9;
    __builtin_choose_expr(0, array[2], array[3]) = 8;
    see(array[0] + 10 * array[1] + 100 * array[2] + 1000 * array[3]);
    see(EIGHT(EIGHT(n)) + (n && u) + EIGHT(EIGHT(c)));
    return 0;
}
