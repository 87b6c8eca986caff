/* Every family of atomic operation, run by one thread. */
#include <stdatomic.h>

void see(long);

#define ORDER __ATOMIC_SEQ_CST

int main(void)
{
    static int cells[4];
    _Atomic int a = 1;
    _Atomic unsigned char small = 255;
    _Atomic(int *) pointer = cells;
    atomic_flag flag = ATOMIC_FLAG_INIT;
    int x = 5, expected = 0, other = 3, result, *plain = cells;

    see(a++), see(a *= 3), see(a = 4), see(++small), see(small -= 2), see(++pointer - cells);
    atomic_init(&a, 6);
    see(atomic_load(&a)), see(atomic_exchange(&a, 7)), see(atomic_fetch_sub(&a, 2));
    see(atomic_fetch_or(&a, 8)), see(atomic_fetch_and(&a, 12)), see(atomic_fetch_xor(&a, 1));
    see(atomic_compare_exchange_strong(&a, &expected, 9)), see(expected);
    if (atomic_compare_exchange_strong(&a, &expected, 9))
        see(a);
    see(atomic_flag_test_and_set(&flag)), see(atomic_flag_test_and_set(&flag));
    atomic_flag_clear(&flag);
    see(atomic_flag_test_and_set(&flag));

    see(__atomic_add_fetch(&x, 2, ORDER)), see(__atomic_fetch_nand(&x, 3, ORDER));
    see(__atomic_exchange_n(&x, 1, ORDER)), see(__atomic_load_n(&x, ORDER));
    __atomic_exchange(&x, &other, &result, ORDER), see(result);
    __atomic_load(&x, &result, ORDER), see(result);
    __atomic_store(&x, &expected, ORDER), see(x);
    see(__atomic_compare_exchange(&x, &expected, &other, 0, ORDER, ORDER)), see(x);
    see(__atomic_compare_exchange_n(&x, &expected, 2, 0, ORDER, ORDER)), see(expected);
    see(__atomic_add_fetch(&plain, sizeof(int), ORDER) - cells);

    see(__sync_fetch_and_add(&x, 2)), see(__sync_sub_and_fetch(&x, 1));
    see(__sync_val_compare_and_swap(&x, 4, 6)), see(__sync_val_compare_and_swap(&x, 4, 8));
    see(__sync_bool_compare_and_swap(&plain, cells + 1, cells)), see(__sync_lock_test_and_set(&x, 1));
    __sync_synchronize();
    __sync_lock_release(&x), see(x);
    return 0;
}
