// Blocking waits. Each runs on a throwaway loop of its own, so no other loop's sources fire meanwhile;
// uw_loop_iterate_until is the wait that keeps a loop going. They allocate nothing. Any thread.
//
// A `timeout_ns` of 0 looks once, and UW_FOREVER never runs out. Each returns:
//
//   UW_OK              it happened
//   UW_TIMED_OUT
//   UW_CANCELLED       `cancel` was cancelled; if that was so at the call, this comes before UW_OK
//   UW_STALE_HANDLE    the event or the token is gone
//   UW_WRONG_CONTEXT   called in an interrupt handler or a notify
//
// After a break that had no handler, the program exits in the wait.
#pragma once

#include <stdatomic.h>

#include <unweave/clock.h>
#include <unweave/event.h>
#include <unweave/token.h>

// UW_OK once the time has passed. With UW_FOREVER it waits for the token.
uw_status uw_sleep(uint64_t duration_ns, uw_token cancel);

uw_status uw_wait_event(uw_event event, uint64_t timeout_ns, uw_token cancel);

// Polls the flag, with acquire ordering: often at first, and later every 10 ms. An event is prompter.
// UW_INVALID_ARGUMENT for NULL.
uw_status uw_wait_flag(const volatile atomic_bool *flag, uint64_t timeout_ns, uw_token cancel);

// Calls `condition` at once, then every `interval_ns`, and a last time when the timeout runs out. An
// interval of 0 spins, for hardware that answers sooner than firmware's 10 ms tick.
// UW_INVALID_ARGUMENT for NULL.
uw_status uw_wait_until(bool (*condition)(void *data), void *data, uint64_t interval_ns, uint64_t timeout_ns,
                        uw_token cancel);
