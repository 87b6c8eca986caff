/* Each initialiser is tried as both a static and an automatic object. */
void see(long);

struct pair { int a, b; };
struct nest { int k; struct pair in; int row[2]; int last; };
struct hidden { int k; union { int u; struct { short c, d; }; }; int after; };
struct bits { unsigned a : 4, : 4, b : 8, : 0; int c; };
union either { int word; struct pair pair; };
struct empty {};

static void dump(const void *object, unsigned long size)
{
    for (unsigned long i = 0; i < size / sizeof(int); i++)
        see(((const int *)object)[i]);
}

#define TRY(declaration, ...) {                                                                    \
    { static declaration = __VA_ARGS__; dump(&it, sizeof it); }                                    \
    { declaration = __VA_ARGS__; dump(&it, sizeof it); } }

static int target[4] = {5, 6, 7, 8};
static int *pointers[] = {&target[1], target + 2, [3] = (int[]){9, 10} + 1};
static const struct { const char *name; int value; } table[] = {"ab", 1, {"c\n\x7f" "d", 2}};
static const int three = 3;
static int folded = three * 2 + (1 ? 4 : 5) + sizeof(struct pair);

int main(void)
{
    TRY(int it, {7})
    TRY(int it[], {1, 2, 3})
    TRY(int it[5], {[3] = 1, 2, [1] = 3})
    TRY(int it[2][3], {1, 2, 3, 4})
    TRY(int it[2][3], {{1}, [1][1] = 2, 3})
    TRY(int it[3], {1, 2, 3, [1] = 0})
    TRY(struct pair it, {0})
    TRY(struct pair it, {})
    TRY(struct pair it, {.b = 1, .a = 2})
    TRY(struct pair it[3], {[1].b = 1, 2, 3})
    TRY(struct pair it[2], {{1, 2}, {3, 4}, [0] = {5}})
    TRY(struct nest it, {1, 2, 3, 4, 5, 6})
    TRY(struct nest it, {1, {2}, 3})
    TRY(struct nest it, {.in.a = 1, 2, 3, .last = 4})
    TRY(struct nest it, {.row[1] = 1, 2, .in = 3, 4})
    TRY(struct nest it, {.in.b = 1, .in = {2}})
    TRY(struct hidden it, {1, 2, 3})
    TRY(struct hidden it, {.c = 1, 2, 3})
    TRY(union either it, {.pair = {1, 2}})
    TRY(union either it, {.pair.b = 2})
    TRY(struct { struct empty e; int a; } it, {{}, 4})

    struct bits bits = {1, 2, 3};
    see(bits.a), see(bits.b), see(bits.c);
    struct pair pair = {1, 2};
    struct nest nest = {pair.b, pair, {pair.a}}, nests[] = {nest, 5, pair};
    dump(nests, sizeof nests);
    pair = (struct pair){pair.b, pair.a};
    dump(&pair, sizeof pair);
    for (int i = 0; i < 2; i++) {
        int *fresh = (int[2]){i};
        see(fresh[0] + fresh[1]++);
    }
    see(((union either)pair).pair.b);
    see(*pointers[0] + *pointers[1] + !pointers[2] + *pointers[3]);
    see(table[0].name[1] + table[1].name[1] + table[1].name[2] + table[1].name[3] + table[1].value);
    see(folded);
    return 0;
}
