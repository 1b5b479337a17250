#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    RMRSIM_MODES = sizeof rmrsim_mode_is_shared / sizeof rmrsim_mode_is_shared[0],
    // A thread stays in the critical section for this many rounds of an empty loop, so that an overlap can be seen.
    RMRSIM_DELAY = 20,
    // The run has hung if, after the time is up, no thread stops for this many seconds.
    RMRSIM_PATIENCE = 5,
};

// The checks use only relaxed atomics, so they add no ordering that the lock lacks.
static struct {
    _Alignas(64) atomic_int threads;
} rmrsim_inside[RMRSIM_MODES];
static _Alignas(64) atomic_bool rmrsim_time_is_up;
static atomic_int rmrsim_threads_stopped;
// Only the lock protects this variable, so a race detector checks that the lock orders its critical sections.
static _Alignas(64) volatile uint64_t rmrsim_protected;

static struct rmrsim_worker {
    _Alignas(64) pthread_t thread;
    uint64_t passages, aborts;
} rmrsim_workers[N];

// A thread that has waited long gives up its core, in case there are more threads than cores.
void rmrsim_spin(void) {
    static _Thread_local unsigned spins;
    if (++spins % 1024 == 0) {
        sched_yield();
    }
}

static void rmrsim_critical_section(int mode) {
    bool is_shared = rmrsim_mode_is_shared[mode];
    bool has_company = atomic_fetch_add_explicit(&rmrsim_inside[mode].threads, 1, memory_order_relaxed) > 0;
    bool conflicts = has_company && !is_shared;
    for (int other = 0; other < RMRSIM_MODES; other++) {
        conflicts |= other != mode && atomic_load_explicit(&rmrsim_inside[other].threads, memory_order_relaxed) > 0;
    }
    if (conflicts) {
        puts("mutual exclusion is violated: two threads were in the critical section together");
        fflush(stdout);
        _Exit(1);
    }
    uint64_t seen = rmrsim_protected;
    for (volatile int delay = 0; delay < RMRSIM_DELAY; delay = delay + 1) {
    }
    if (!is_shared) {
        rmrsim_protected = seen + 1;
    }
    atomic_fetch_sub_explicit(&rmrsim_inside[mode].threads, 1, memory_order_relaxed);
}

static void *rmrsim_work(void *argument) {
    struct rmrsim_worker *worker = argument;
    int64_t p = worker - rmrsim_workers;
    uint64_t random = (uint64_t)p;
    while (!atomic_load_explicit(&rmrsim_time_is_up, memory_order_relaxed)) {
        random = random * 6364136223846793005u + 1442695040888963407u;
        int mode = (int)(random >> 33) % RMRSIM_MODES;
        if (rmrsim_acquire(p, mode)) {
            rmrsim_critical_section(mode);
            rmrsim_release(p);
            worker->passages++;
        } else {
            worker->aborts++;
        }
        // A stay of varying length in the non-critical section lets the threads meet at every point of the entry.
        for (volatile int delay = (int)(random >> 58); delay > 0; delay = delay - 1) {
        }
    }
    atomic_fetch_add_explicit(&rmrsim_threads_stopped, 1, memory_order_relaxed);
    return NULL;
}

// Sleeps for a millisecond, and returns the time in seconds.
static double rmrsim_tick(void) {
    struct timespec now;
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static bool rmrsim_all_stop(void) {
    int stopped = 0;
    for (double deadline = rmrsim_tick() + RMRSIM_PATIENCE; stopped < N && rmrsim_tick() < deadline;) {
        int latest = atomic_load_explicit(&rmrsim_threads_stopped, memory_order_relaxed);
        if (latest > stopped) {
            stopped = latest;
            deadline = rmrsim_tick() + RMRSIM_PATIENCE;
        }
    }
    return stopped == N;
}

static void rmrsim_report(double seconds) {
    double passages = 0, aborts = 0;
    for (int p = 0; p < N; p++) {
        pthread_join(rmrsim_workers[p].thread, NULL);
        passages += (double)rmrsim_workers[p].passages;
        aborts += (double)rmrsim_workers[p].aborts;
    }
    printf("%.0f passages per second, with no violation of mutual exclusion\n", passages / seconds);
    if (aborts > 0) {
        printf("%.0f aborts per second\n", aborts / seconds);
    }
    for (int p = 0; p < N; p++) {
        printf("thread %d: %.1f%%\n", p, passages > 0 ? 100 * (double)rmrsim_workers[p].passages / passages : 0);
    }
}

// Exits with 1 if two threads were in the critical section together, 2 if it could not run, and 3 if it hung.
int main(int count, char **arguments) {
    char *rest = "";
    double seconds = count == 2 ? strtod(arguments[1], &rest) : 1;
    if (count > 2 || *rest != '\0' || !(seconds > 0 && seconds < 1e9)) {
        fprintf(stderr, "usage: %s SECONDS\n", arguments[0]);
        return 2;
    }
    rmrsim_init();
    double start = rmrsim_tick(), now = start;
    for (int p = 0; p < N; p++) {
        if (pthread_create(&rmrsim_workers[p].thread, NULL, rmrsim_work, &rmrsim_workers[p]) != 0) {
            fprintf(stderr, "thread %d could not be started\n", p);
            _Exit(2);
        }
    }
    for (int64_t ticks = 0; now < start + seconds; ticks++) {
        rmrsim_signal(ticks % N);
        now = rmrsim_tick();
    }
    atomic_store_explicit(&rmrsim_time_is_up, true, memory_order_relaxed);
    if (!rmrsim_all_stop()) {
        puts("the lock hung: a thread did not finish its passage");
        fflush(stdout);
        _Exit(3);
    }
    rmrsim_report(now - start);
    return 0;
}
