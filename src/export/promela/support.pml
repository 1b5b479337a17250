// The integers of Promela have 32 bits, and those of a lock have 64. An assertion fails if a result does not fit.
inline add(to, a, b) {
    assert(((b) >= 0 -> (a) <= INT_MOST - (b) : (a) >= -INT_MOST - (b)));
    to = (a) + (b)
}

inline subtract(to, a, b) {
    assert(((b) >= 0 -> (a) >= -INT_MOST + (b) : (a) <= INT_MOST + (b)));
    to = (a) - (b)
}

#define MAGNITUDE(a) ((a) < 0 -> -(a) : (a))

inline multiply(to, a, b) {
    assert(MAGNITUDE(a) <= INT_MOST / ((b) == 0 -> 1 : MAGNITUDE(b)));
    to = (a) * (b)
}

// Division rounds down, and a remainder has the sign of the divisor.
#define IS_ROUNDED_UP(a, b) ((a) % (b) != 0 && ((a) < 0) != ((b) < 0))

#define REMAINDER(a, b) (IS_ROUNDED_UP(a, b) -> (a) % (b) + (b) : (a) % (b))

inline divide(to, a, b) {
    assert((b) != 0);
    to = (a) / (b) - IS_ROUNDED_UP(a, b)
}

inline modulo(to, a, b) {
    assert((b) != 0);
    to = REMAINDER(a, b)
}

inline shift_left(to, a, b) {
    assert((b) >= 0 && (b) < 31 && MAGNITUDE(a) <= INT_MOST >> (b));
    to = (a) * (1 << (b))
}

inline shift_right(to, a, b) {
    assert((b) >= 0);
    to = (a) >> ((b) < 31 -> (b) : 31)
}

inline log2_ceil(to, a, unused) {
    assert((a) > 0);
    do
    :: counter < 31 && (1 << counter) < (a) -> counter++
    :: else -> break
    od;
    to = counter;
    counter = 0
}

// Each half of a pair has 16 bits here. The greatest of those values stands for `inf`.
#define NARROWED(half) ((half) == INT_MOST -> 32767 : (half))

#define WIDENED(half) ((half) == 32767 -> INT_MOST : ((half) == -32768 -> -INT_MOST - 1 : (half)))

#define FITS_HALF(a) ((a) == INT_MOST || ((a) > -32767 && (a) < 32767))

inline pair(to, a, b) {
    assert(FITS_HALF(a) && FITS_HALF(b));
    to = NARROWED(a) * 65536 + (NARROWED(b) + 32768)
}

#define FIRST(packed) WIDENED((packed) >> 16)

#define SECOND(packed) WIDENED(((packed) & 65535) - 32768)

// Every successful write to a cell breaks the links of all processes to it.
inline break_links(cell) {
    for (counter : 0 .. N - 1) {
        linked[(cell) * N + counter] = false
    }
    counter = 0
}

// These are the operations of the atomic MutexQueue. A process is out of the queue (0), in it (1), or also visible (2).
inline enqueue(result) {
    assert(membership[p] == 0);
    membership[p] = 1;
    queue[queue_length] = p;
    queue_length++;
    result = 0
}

inline is_head(result) {
    assert(membership[p] == 1);
    membership[p] = 2;
    result = (queue[0] == p)
}

inline dequeue(result) {
    assert(membership[p] == 2 && queue[0] == p);
    membership[p] = 0;
    queue_length--;
    for (counter : 0 .. N - 1) {
        queue[counter] = (counter < queue_length -> queue[counter + 1] : 0)
    }
    counter = 0;
    result = (queue_length > 0 && membership[queue[0]] == 2 -> queue[0] : -1)
}
