/* A lock in each object hides what its holder writes and replaces, for that object alone. */
#include "prelude.h"

struct account {
    pthread_mutex_t guard;
    int state, moved, scratch;
};

static struct account *accounts[8];

static void take(pthread_mutex_t *lock) { pthread_mutex_lock(lock); }
static void drop(pthread_mutex_t *lock) { pthread_mutex_unlock(lock); }
static void set(int *field) { *field = 2; } //: label settled
static pthread_mutex_t *guard_of(struct account *account) { return &account->guard; }

static void *clerk(void *unused)
{
    struct account *account = accounts[any() & 7];
    take(&account->guard);
    account->state = 1;  //: label busy
    use(account->state); //: sees heap: busy
    set(&account->state);
    account->scratch = 1; //: dead-store
    account->scratch = 2; //: no dead-store
    use(account->scratch);
    drop(guard_of(account));
    return unused;
}

static void *auditor(void *unused)
{
    struct account *account = accounts[any() & 7], *other = accounts[any() & 7];
    pthread_mutex_lock(guard_of(account));
    use(account->state); //: sees heap: opened, settled; schedule heap: settled
    use(other->state);   //: sees heap: opened, busy, settled, (initial)
    pthread_mutex_unlock(&account->guard);
    return unused;
}

/* The pointer moves inside the section. */
static void *mover(void *unused)
{
    struct account *first = accounts[any() & 7], *account = first;
    pthread_mutex_lock(&account->guard);
    account->moved = 1; //: label first; race
    account = accounts[any() & 7];
    account->moved = 2; //: label second; race
    use(first->moved);  //: sees heap: first, second
    pthread_mutex_unlock(&first->guard);
    return unused;
}

int main(void)
{
    for (int i = 0; i < 8; i++) {
        struct account *account = malloc(sizeof *account);
        pthread_mutex_init(&account->guard, NULL);
        account->state = 0; //: label opened
        accounts[i] = account;
    }
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, any() ? clerk : any() ? auditor : mover, NULL);
}
