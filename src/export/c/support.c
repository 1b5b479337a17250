// A wait calls this each time that it finds its condition false.
#ifndef RMRSIM_SPIN
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__i386__))
#define RMRSIM_SPIN() __builtin_ia32_pause()
#else
#define RMRSIM_SPIN() ((void)0)
#endif
#endif

// Picks a number from 0 to count - 1, at random unless RMRSIM_CHOOSE is defined.
static inline int64_t choose_branch(uint64_t *random, int64_t count) {
#ifdef RMRSIM_CHOOSE
    (void)random;
    return RMRSIM_CHOOSE(count);
#else
    *random = *random * 6364136223846793005u + 1442695040888963407u;
    return (int64_t)(*random >> 33) % count;
#endif
}

// Divides, and rounds down. C's own division rounds towards zero.
static inline int64_t floor_div(int64_t a, int64_t b) {
    return a / b - (a % b != 0 && (a < 0) != (b < 0));
}

// Returns the remainder that has the sign of b.
static inline int64_t floor_mod(int64_t a, int64_t b) {
    int64_t rest = b == -1 ? 0 : a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

// Shifts a value that may be negative.
static inline int64_t shift_left(int64_t a, int64_t bits) {
    return (int64_t)((uint64_t)a << bits);
}

// Shifts by any number of bits, and keeps the sign.
static inline int64_t shift_right(int64_t a, int64_t bits) {
    return a >> (bits < 63 ? bits : 63);
}

static inline int64_t minimum(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t maximum(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static inline int64_t log2_ceil(int64_t a) {
    int64_t bits = 0;
    while (bits < 63 && ((int64_t)1 << bits) < a) {
        bits++;
    }
    return bits;
}

// Packs two 32-bit values into one word, so that pairs compare by their first halves and then by their second.
static inline int64_t pair(int64_t first, int64_t second) {
    return first * INT64_C(0x100000000) + (second + INT64_C(0x80000000));
}

static inline int64_t first_half(int64_t packed) {
    return packed >> 32;
}

static inline int64_t second_half(int64_t packed) {
    return (packed & INT64_C(0xffffffff)) - INT64_C(0x80000000);
}

// Returns whether the cell held `expected`, in which case it now holds `desired`.
static inline bool compare_and_swap(_Atomic int64_t *cell, int64_t expected, int64_t desired) {
    return atomic_compare_exchange_strong(cell, &expected, desired);
}

// Returns the old value of the cell, which now holds `desired` if that value was `expected`.
static inline int64_t compare_exchange(_Atomic int64_t *cell, int64_t expected, int64_t desired) {
    atomic_compare_exchange_strong(cell, &expected, desired);
    return expected;
}

// Adds to a cell that wraps, and returns its old value. No instruction does this, so the function retries until no
// other thread interferes.
static inline int64_t fetch_and_add_modulo(_Atomic int64_t *cell, int64_t amount, int64_t modulus) {
    uint64_t step = (uint64_t)floor_mod(amount, modulus);
    int64_t old = atomic_load(cell);
    while (!atomic_compare_exchange_weak(cell, &old, (int64_t)(((uint64_t)old + step) % (uint64_t)modulus))) {
    }
    return old;
}
