/*
@about@
 *
 * A verdict is a proof about the model, from the given state, if the whole of each plan is followed, all
 * within the scenario's [uncertainty]. It says nothing of what comes after the horizon. This is the monitor
 * alone: it picks no fallback, knows no delay or deadline, and does not notice a wrong model.
 *
 * Needs:   @needs@; libm, memcpy and memset.
 * Link:    libprefix_monitor.a or libprefix_monitor.so, and -lm. See prefix_example.c.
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

#define PREFIX_STEP @step@ /* seconds */
#define PREFIX_STEPS @steps@
#define PREFIX_STATES @states@
#define PREFIX_SIGNALS @signals@
#define PREFIX_LIMITS @limits@
@lengths@

#define PREFIX_MAX_SUB_STEPS @sub_steps@ /* a proof that needs more gives unknown */
#define PREFIX_MEMORY_BYTES @memory@ /* of one monitor */
#define PREFIX_STACK_BYTES @stack@ /* leave this much for a call */
#define PREFIX_FINGERPRINT UINT64_C(@fingerprint@) /* of this export: car, limits, proof and header */

/* UNKNOWN:  no proof was possible. Treat it as critical. It is 0, so cleared memory grants nothing.
 * CRITICAL: a bound crosses a limit.
 * WARNING:  proved within every limit, but past warn_at of one.
 * OK:       proved within every limit, with margin. */
enum {
@statuses@
};

/* Why a proof is missing. */
@reasons@

/* Places in a verdict's signals. The first PREFIX_STATES are the states, and places in a state too. */
@signal_names@

/* Places in a verdict's limits. */
@limit_names@

/* Its contents are private. It is too large for most stacks: make it static, or allocate it once. */
typedef struct {
    double memory[PREFIX_MEMORY_BYTES / sizeof(double)];
} prefix_monitor;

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

/* One state or output over the whole horizon. All are infinite unless the reason is NONE. */
typedef struct {
    double lower, upper; /* enclose the exact solution, uncertainty included */
    double max_error_bound; /* at least the prediction's distance from the nominal model's solution */
} prefix_signal;

typedef struct {
    int status; /* of this limit alone */
    double worst; /* the bound of its signal that is held against it */
} prefix_limit;

typedef struct {
    int status; /* PREFIX_STATUS_... */
    int reason; /* PREFIX_REASON_... */
    double time_to_violation; /* seconds from t until a bound crosses a limit; infinite if none was found */
    double trusted_horizon; /* seconds from t for which every limit is proved to hold */
    prefix_signal signals[PREFIX_SIGNALS];
    prefix_limit limits[@limit_slots@];
} prefix_verdict;

/* Call once, before the loop, with PREFIX_FINGERPRINT. It writes all of the monitor's memory.
 * Returns PREFIX_REASON_NONE, or else why the monitor cannot be used. Do not move or copy it afterwards. */
int prefix_init(prefix_monitor *monitor, uint64_t fingerprint);

/* Proves one horizon, fills the verdict, and returns its status. Bad data gives unknown, with the reason,
 * and the next good cycle works. The thread must round to nearest and keep tiny numbers, so do not link
 * with -ffast-math; each call checks that. No floating-point trap fires, and the flags stay as they were. */
int prefix_check(prefix_monitor *monitor, const prefix_inputs *inputs, prefix_verdict *verdict);

/* Forgets the clock, so that a new drive may start at an earlier time. */
void prefix_reset(prefix_monitor *monitor);

/* Constant text, never NULL. */
const char *prefix_status_text(int status);
const char *prefix_reason_text(int reason);

#ifdef __cplusplus
}
#endif

#endif
