/*
@about@
 *
 * A verdict is a proof about the model, from the given state, if the whole of each plan is followed, all
 * within the scenario's [uncertainty]. It says nothing of what comes after the horizon. This is the monitor
 * alone: it picks no fallback, knows no delay or deadline, and does not notice a wrong model.
 *
@needs@
 *
 * Link:    the static or the shared library, and -lm. See prefix_example.c.
 * Memory:  one prefix_monitor, which you own. Nothing is allocated, and nothing is global.
 * Threads: use one monitor in each.
 *
 * @mark@ @version@. The next export replaces it.
 */
#ifndef PREFIX_MONITOR_H
#define PREFIX_MONITOR_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

@shared@

/* One cycle's data. Start from {0}, so that a plan that you forget is NULL, and gives unknown. */
typedef struct {
    double t; /* the loop's clock in seconds. It may repeat, but not run backwards */
    const double *state; /* PREFIX_STATES values at t */
@plans@
    /* Optional: your own PREFIX_STEPS + 1 predicted states, one after another, from t on.
     * max_error is held against their error. With NULL, it is held against the monitor's own. */
    const double *prediction;
@lags@
} prefix_inputs;

/* Call once, before the loop, with PREFIX_FINGERPRINT. It writes all of the monitor's memory.
 * Returns PREFIX_REASON_NONE, or else why the monitor cannot be used. Do not move or copy it afterwards. */
int prefix_init(prefix_monitor *monitor, uint64_t fingerprint);

/* Proves one horizon, fills the verdict, and returns its status. Bad data gives unknown, with the reason,
 * and the next good cycle works. The thread must round to nearest and keep tiny numbers, so do not link
 * with -ffast-math; each call checks that. No floating-point trap fires, and the flags stay as they were. */
int prefix_check(prefix_monitor *monitor, const prefix_inputs *inputs, prefix_verdict *verdict);

/* Forgets the clock, so that a new drive may start at an earlier time. */
void prefix_reset(prefix_monitor *monitor);

#ifdef __cplusplus
}
#endif

#endif
