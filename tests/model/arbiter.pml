/* The arbiter's protocol (docs/arbiter.md), for SPIN. scripts/check-model runs it.
 *
 * Any step below can happen at any time or never, which covers loss, partitions and stalls. Times
 * are in ticks of true time, and count down. Each is the worst that a clock can make it: a lease
 * lasts as long as the slowest clock allows, and a promise or a wait as short as the fastest.
 *
 * A lease is counted the moment that its promise is made. A real one counts from the sending of
 * the renewal, so any delay or loss only makes it end earlier.
 */

#ifndef ROUTERS
#define ROUTERS 2
#endif

/* Each of these is a rule of the protocol. With 0 it is taken out, and the check must fail. */
#ifndef MARGIN
#define MARGIN 1
#endif
#ifndef ARBITER_WAITS
#define ARBITER_WAITS 1
#endif
#ifndef ROUTER_WAITS
#define ROUTER_WAITS 1
#endif
#ifndef ORDERS_RELEASES
#define ORDERS_RELEASES 1
#endif
#ifndef CHECKS_ADMISSION
#define CHECKS_ADMISSION 1
#endif

#define LEASE 1
/* Three routers add the question of who the members are. To keep their states few enough, the
 * clocks are then exact, a release arrives at once, and no request comes late. */
#define IS_PAIR (ROUTERS == 2)
#define DRIFT IS_PAIR
#define PROMISE (LEASE + MARGIN * IS_PAIR)

#define ARBITER ROUTERS
#define VOTERS (ROUTERS + 1)
#define NOBODY ROUTERS
#define BIT(r) (1 << (r))
#define EVERYONE (BIT(ROUTERS) - 1)
#define HAS(set, r) (((set) & BIT(r)) != 0)
#define SEVERAL(set) (((set) & ((set) - 1)) != 0)
#define LEASE_OF(r, v) lease[(r) * VOTERS + (v)]

/* Each voter. */
byte owner[VOTERS] = NOBODY;
bool is_current[VOTERS]; /* The owner asked for the vote after it last gave up. */
byte promise[VOTERS];
byte waiting[VOTERS];

/* Each router. */
byte lease[ROUTERS * VOTERS];
byte knows[ROUTERS]; /* Its members. */
byte told[ROUTERS];  /* The members in an answer that is on its way, or 0. */

/* The arbiter's file. */
byte members;
byte admitted;
byte reported[ROUTERS];

#define BACKED(r, p) (p >= ROUTERS || p == r || !HAS(knows[r], p) || LEASE_OF(r, p % ROUTERS) > 0)
#define BY_PEERS(r) (SEVERAL(knows[r]) && BACKED(r, 0) && BACKED(r, 1) && BACKED(r, 2))
#define SERVES(r) (owner[r] == r && (LEASE_OF(r, ARBITER) > 0 || BY_PEERS(r)))

#define IS_FREE(v) (owner[v] == NOBODY || (owner[v] != v && promise[v] == 0))
#define ACCEPTS_MEMBERS(v, r) (!SEVERAL(knows[v]) || (HAS(knows[v], r) && (knows[v] & ~knows[r]) == 0))
#define MAY_VOTE(v, r) \
  (v == ARBITER -> waiting[v] == 0 && HAS(admitted, r) : ACCEPTS_MEMBERS(v % ROUTERS, r))
#define HAS_HEARD(p, r) (p >= ROUTERS || p == r || !HAS(members, p) || HAS(reported[p % ROUTERS], r) || \
  (!SEVERAL(members & ~BIT(r)) && !SEVERAL(reported[p % ROUTERS])))
#define IS_SETTLED(r) (r >= ROUTERS || ((knows[r % ROUTERS] == EVERYONE || !SEVERAL(knows[r % ROUTERS])) && \
  (told[r % ROUTERS] == EVERYONE || !SEVERAL(told[r % ROUTERS]))))

hidden byte i, owners;

inline count_down(timer) {
  if
  :: timer > 0 -> timer--
  :: else
  fi
}

inline forget_vote(v) {
  owner[v] = NOBODY;
  is_current[v] = false;
  promise[v] = 0
}

/* The gate closes before any vote is given back. */
inline give_up(r) {
  for (i : 0 .. ARBITER) {
    LEASE_OF(r, i) = 0;
    if
    :: owner[i] == r && IS_PAIR -> is_current[i] = false
    :: owner[i] == r && !IS_PAIR -> forget_vote(i)
    :: else
    fi
  }
}

inline check() {
  owners = 0;
  for (i : 0 .. ROUTERS - 1) { owners = owners + SERVES(i) }
  assert(owners <= 1);
#ifdef NEVER_BY_PEERS /* To show that the check above is not passed by serving nobody. */
  assert(!(SERVES(0) && LEASE_OF(0, ARBITER) == 0 && knows[0] == EVERYONE));
#endif
}

proctype router(byte r) {
end:
  do
  :: d_step { IS_FREE(r) && waiting[r] == 0 -> forget_vote(r); owner[r] = r; check() }
  :: d_step { owner[r] == r -> give_up(r); forget_vote(r) }
  /* A reboot, or a restart that adopts nothing. One that adopts the maps changes nothing. */
  :: d_step { true ->
       give_up(r); forget_vote(r);
       waiting[r] = ROUTER_WAITS * PROMISE;
       knows[r] = 0; told[r] = 0; check()
     }
  /* The arbiter hears a report. From a router that is new to it, it takes the members too. */
  :: d_step { true ->
       for (i : 0 .. ROUTERS - 1) {
         if
         :: !HAS(members, r) && HAS(knows[r] & ~members, i) -> reported[i] = knows[r]
         :: else
         fi
       }
       members = members | BIT(r) | (HAS(members, r) -> 0 : knows[r]);
       reported[r] = knows[r];
       for (i : 0 .. ROUTERS - 1) {
         if
         :: HAS(members, i) && (!CHECKS_ADMISSION || (HAS_HEARD(0, i) && HAS_HEARD(1, i) && HAS_HEARD(2, i))) ->
            admitted = admitted | BIT(i)
         :: else
         fi
       }
       told[r] = (members == knows[r] || !SEVERAL(members) || waiting[ARBITER] > 0 -> 0 : members);
       /* What can no longer matter is cleared, so that it makes no further states. */
       for (i : 0 .. ROUTERS - 1) {
         reported[i] = reported[i] & (members == EVERYONE -> ~(admitted | BIT(i)) : EVERYONE)
       }
       skip
     }
  :: d_step { told[r] != 0 -> knows[r] = told[r]; told[r] = 0; check() }
  od
}

proctype session(byte r; byte v) {
end:
  do
  /* A request is granted, or a renewal is answered. */
  :: d_step { owner[r] == r && ((owner[v] == r && is_current[v]) || ((IS_FREE(v) || owner[v] == r) && MAY_VOTE(v, r))) ->
       owner[v] = r; is_current[v] = true;
       promise[v] = PROMISE;
       LEASE_OF(r, v) = LEASE + DRIFT; check()
     }
  /* A late copy of an old request is granted. The router does not count the answer. */
  :: d_step { IS_PAIR && IS_FREE(v) && owner[v] != r && MAY_VOTE(v, r) ->
       owner[v] = r; is_current[v] = false; promise[v] = PROMISE
     }
  /* A release arrives, or a late copy of an old one. */
  :: d_step { owner[v] == r && (!is_current[v] || !ORDERS_RELEASES) -> forget_vote(v) }
  od
}

init {
  byte r, v;
  atomic {
    for (r : 0 .. ROUTERS - 1) {
      run router(r);
      for (v : 0 .. ARBITER) {
        if
        :: v != r -> run session(r, v)
        :: else
        fi
      }
    }
  }
end:
  do
  :: d_step { true ->
       for (i : 0 .. ARBITER) { count_down(promise[i]); count_down(waiting[i]) }
       for (i : 0 .. ROUTERS * VOTERS - 1) { count_down(lease[i]) }
       skip
     }
  :: d_step { true -> forget_vote(ARBITER); waiting[ARBITER] = ARBITER_WAITS * PROMISE }
  /* It also loses its file. This assumes that no router is still unknown to a pair. */
  :: d_step { IS_SETTLED(0) && IS_SETTLED(1) && IS_SETTLED(2) ->
       forget_vote(ARBITER);
       waiting[ARBITER] = ARBITER_WAITS * PROMISE;
       members = 0; admitted = 0;
       for (i : 0 .. ROUTERS - 1) { reported[i] = 0 }
       skip
     }
  od
}
