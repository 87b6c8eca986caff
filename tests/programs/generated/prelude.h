typedef unsigned long pthread_t, size_t;
typedef union { char bytes[40]; long align; } pthread_mutex_t;
typedef union { char bytes[48]; long align; } pthread_cond_t;
typedef union { char bytes[56]; long align; } pthread_rwlock_t;
typedef union { char bytes[32]; long align; } sem_t, pthread_barrier_t;
typedef int pthread_once_t;
typedef void *(*routine)(void *);
void *malloc(size_t), *calloc(size_t, size_t), free(void *), reach_error(void);
int pthread_create(pthread_t *, const void *, routine, void *), pthread_join(pthread_t, void **);
int pthread_mutex_init(pthread_mutex_t *, const void *), pthread_mutex_lock(pthread_mutex_t *);
int pthread_mutex_trylock(pthread_mutex_t *), pthread_mutex_unlock(pthread_mutex_t *);
int pthread_rwlock_rdlock(pthread_rwlock_t *), pthread_rwlock_wrlock(pthread_rwlock_t *);
int pthread_rwlock_unlock(pthread_rwlock_t *), pthread_cond_broadcast(pthread_cond_t *);
int pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *);
int pthread_barrier_init(pthread_barrier_t *, const void *, unsigned);
int pthread_barrier_wait(pthread_barrier_t *), pthread_once(pthread_once_t *, void (*)(void));
int sem_init(sem_t *, int, unsigned), sem_post(sem_t *), sem_wait(sem_t *);
int __VERIFIER_nondet_int(void);
static void sink(long value) {}
#define flip() (__VERIFIER_nondet_int() & 1)
#define assert(holds) ((holds) ? (void)0 : reach_error())
#define offsetof __builtin_offsetof
#define atomic_load(at) __atomic_load_n(at, __ATOMIC_SEQ_CST)
#define atomic_store(at, value) __atomic_store_n(at, value, __ATOMIC_SEQ_CST)
#define atomic_exchange(at, value) __atomic_exchange_n(at, value, __ATOMIC_SEQ_CST)
#define atomic_fetch_add(at, value) __atomic_fetch_add(at, value, __ATOMIC_SEQ_CST)
