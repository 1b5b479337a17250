// This header stands in for <stdatomic.h>, so that one thread of an exported lock can be run against a script.
//
// The script has a line for each move of the thread. For a step, it gives the value that the cell has just before the
// step. Each access prints what it did. Cells are numbered in the order in which they are initialised.

#include <stdbool.h>
#include <stdint.h>

int printf(const char *, ...);
int scanf(const char *, ...);
void exit(int);

#define _Atomic
#define RMRSIM_CHOOSE(count) (rmrsim_next() % (count))
enum { memory_order_relaxed, memory_order_acquire, memory_order_release, memory_order_seq_cst };

static int64_t *rmrsim_cells[1000];
static int rmrsim_cell_count, rmrsim_is_signalled;

static inline int64_t rmrsim_next(void) {
    long long value;
    if (scanf("%lld %d", &value, &rmrsim_is_signalled) != 2) {
        exit(0);
    }
    return value;
}

static inline void atomic_init(int64_t *cell, int64_t value) {
    int first_on_line = 0;
    rmrsim_cells[rmrsim_cell_count++] = cell;
    while ((uintptr_t)rmrsim_cells[first_on_line] / 64 != (uintptr_t)cell / 64) {
        first_on_line++;
    }
    printf("initial %lld on line %d\n", (long long)value, first_on_line);
}

static inline int64_t rmrsim_report(const char *kind, int64_t *cell, int64_t after, int64_t result) {
    int number = 0;
    while (rmrsim_cells[number] != cell) {
        number++;
    }
    printf("%s of %d leaves %lld\n", kind, number, (long long)after);
    return result;
}

static inline int64_t atomic_load(int64_t *cell) {
    int64_t old = rmrsim_next();
    return rmrsim_report("Read", cell, old, old);
}

static inline void atomic_store(int64_t *cell, int64_t value) {
    rmrsim_next();
    rmrsim_report("Write", cell, value, 0);
}

#define RMRSIM_RMW(name, new_value) \
    static inline int64_t name(int64_t *cell, int64_t operand) { \
        int64_t old = rmrsim_next(); \
        return rmrsim_report("Rmw", cell, new_value, old); \
    }
RMRSIM_RMW(atomic_exchange, operand)
RMRSIM_RMW(atomic_fetch_add, old + operand)
RMRSIM_RMW(atomic_fetch_or, old | operand)
RMRSIM_RMW(atomic_fetch_and, old & operand)

static inline bool atomic_compare_exchange_strong(int64_t *cell, int64_t *expected, int64_t desired) {
    int64_t old = rmrsim_next();
    bool succeeds = old == *expected;
    *expected = old;
    return rmrsim_report(succeeds ? "Rmw" : "FailedCas", cell, succeeds ? desired : old, succeeds);
}

// This completes the load before it to one read-modify-write. Its first attempt fails, as a weak one may.
static inline bool atomic_compare_exchange_weak(int64_t *cell, int64_t *expected, int64_t desired) {
    static bool has_failed;
    (void)expected;
    has_failed = !has_failed;
    return !has_failed && rmrsim_report("Then Rmw", cell, desired, true);
}

// Only the signal to abort is accessed with relaxed order.
static inline int64_t atomic_load_explicit(int64_t *cell, int order) {
    return order == memory_order_relaxed ? rmrsim_is_signalled : atomic_load(cell);
}

static inline void atomic_store_explicit(int64_t *cell, int64_t value, int order) {
    if (order != memory_order_relaxed) {
        atomic_store(cell, value);
    }
}

#define atomic_thread_fence(order) ((void)0)
