/* Peterson's, Dekker's and the MCS lock under TSO, for SPIN. It shares no code with rmrsim: see check.sh.

   Choose the lock with -Dpeterson, -Ddekker or -Dmcs, and the processes with -DN=2.
   The environment variable FENCES has a bit for each assignment to a shared cell, in the order of the lock's text.
   If that bit is set, a fence follows the assignment. */
#define CAPACITY 4

typedef Buffer { byte cell[CAPACITY]; byte value[CAPACITY]; byte length }
Buffer buffer[N];
byte memory[2 * N + 1], inside, fences;
bool in_passage[N];
hidden byte i;

inline write(to, new, place) {
  d_step {
    buffer[p].length < CAPACITY;
    buffer[p].cell[buffer[p].length] = to;
    buffer[p].value[buffer[p].length] = new;
    buffer[p].length++
  }
  buffer[p].length == 0 || !(fences & (1 << place))
}

/* Leaves the value in `seen`. */
inline read(from) {
  d_step {
    seen = memory[from];
    for (i : 1 .. buffer[p].length) {
      if
      :: buffer[p].cell[i - 1] == from -> seen = buffer[p].value[i - 1]
      :: else
      fi
    }
    skip
  }
}

inline await(from, condition) {
  do
  :: read(from);
     if
     :: condition -> break
     :: else
     fi
  od;
  skip
}

/* A process of its own, so that weak fairness flushes every write in the end. */
proctype flusher(byte p) {
  do
  :: d_step {
       buffer[p].length > 0;
       memory[buffer[p].cell[0]] = buffer[p].value[0];
       buffer[p].length--;
       for (i : 1 .. buffer[p].length) {
         buffer[p].cell[i - 1] = buffer[p].cell[i];
         buffer[p].value[i - 1] = buffer[p].value[i]
       }
       buffer[p].cell[buffer[p].length] = 0;
       buffer[p].value[buffer[p].length] = 0
     }
  od
}

#ifdef peterson
#define WANT(q) (q)
#define VICTIM 2
inline acquire() {
  write(WANT(p), 1, 0);
  write(VICTIM, p, 1);
  do
  :: read(WANT(1 - p));
     if
     :: !seen -> break
     :: else
     fi;
     read(VICTIM);
     if
     :: seen != p -> break
     :: else
     fi
  od
}
inline release() { write(WANT(p), 0, 2) }
#endif

#ifdef dekker
#define WANT(q) (q)
#define TURN 2
inline acquire() {
  write(WANT(p), 1, 0);
  do
  :: read(WANT(1 - p));
     if
     :: !seen -> break
     :: else
     fi;
     read(TURN);
     if
     :: seen != p -> write(WANT(p), 0, 1); await(TURN, seen == p); write(WANT(p), 1, 2)
     :: else
     fi
  od
}
inline release() { write(TURN, 1 - p, 3); write(WANT(p), 0, 4) }
#endif

#ifdef mcs
/* A cell that names a process holds its number plus 1, or 0 for nobody. */
#define NEXT(q) (q)
#define LOCKED(q) (N + q)
#define TAIL (2 * N)
inline acquire() {
  write(NEXT(p), 0, 0);
  d_step { buffer[p].length == 0; seen = memory[TAIL]; memory[TAIL] = p + 1 }
  if
  :: seen != 0 -> write(LOCKED(p), 1, 1); write(NEXT(seen - 1), p + 1, 2); await(LOCKED(p), !seen)
  :: else
  fi
}
inline release() {
  read(NEXT(p));
  if
  :: seen == 0 ->
     if
     :: d_step { buffer[p].length == 0 && memory[TAIL] == p + 1; memory[TAIL] = 0 }
     :: buffer[p].length == 0 && memory[TAIL] != p + 1 -> await(NEXT(p), seen != 0)
     fi
  :: else
  fi;
  if
  :: seen != 0 -> read(NEXT(p)); write(LOCKED(seen - 1), 0, 3)
  :: else
  fi
}
#endif

proctype process(byte p) {
  byte seen;
  do
  :: break /* It may stay in the NCS for ever. */
  :: in_passage[p] = true;
     acquire();
     atomic { inside++; seen = 0 }
     inside--;
     release();
     atomic { in_passage[p] = false; seen = 0 }
  od
}

init {
  byte p;
  atomic {
    c_code { now.fences = atoi(getenv("FENCES")); };
    for (p : 0 .. N - 1) { run process(p); run flusher(p) }
  }
}

ltl mutual_exclusion { [] (inside <= 1) }
ltl lockout_freedom { ([] <> !in_passage[0]) && ([] <> !in_passage[1]) }
