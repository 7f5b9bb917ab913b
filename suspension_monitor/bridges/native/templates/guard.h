/*
@about@
 *
 * The guard passes each command on while the car can survive it, and otherwise changes it as little as
 * helps. Call it once a step, with fresh data, and ALWAYS apply the commands that it returns: it follows the
 * car on the assumption that you do. A proof is about the model, within the scenario's [uncertainty], and
 * says nothing of what comes after the horizon. Without one, a command is only a choice.
 *
@needs@
 *
 * Link:    the static or the shared library, and -lm. See prefix_example.c.
 * Memory:  one prefix_guard, which you own. Nothing is allocated, and nothing is global.
 * Threads: use one guard in each.
 *
 * @mark@ @version@. The next export replaces it.
 */
#ifndef PREFIX_GUARD_H
#define PREFIX_GUARD_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

@shared@

#define PREFIX_COMMANDS @commands@
#define PREFIX_SENSORS @sensors@
#define PREFIX_DELAY @delay@ /* seconds from t until the commands act */
#define PREFIX_RISK @risk@ /* of crossing a limit within one horizon, if a proved plan is followed */

/* Places among the commands. */
@command_names@

/* Places among the readings. Heights and accelerations count upward, without gravity, and travel is positive
 * in extension. Take them just before a command that is due at t acts. */
@sensor_names@

/* Whose the commands are. */
@sources@

@actions@

/* Flags. With any of them, nothing is proved, and the verdict is UNKNOWN. */
@faults@

/* One cycle's data. Start from {0}: nothing is proved while a pointer that is needed is NULL. */
typedef struct {
    const double *commands; /* PREFIX_COMMANDS values that the controller asks for */
    const double *readings; /* PREFIX_SENSORS values at t, with NaN for one that is missing */
    const double *state; /* in their place: PREFIX_STATES values at t. Give just one of the two */
    const double *age; /* of the data, in seconds. It is needed only if [loop] has a max_age */
    /* A road's heights have the datum of the state, or any with readings. A rear wheel without a plan of its
     * own meets what the front wheel has met. */
@plans@
@lags@
} prefix_inputs;

typedef struct {
    double commands[PREFIX_COMMANDS]; /* apply these, whatever the rest says */
    double plans[PREFIX_COMMANDS][PREFIX_STEPS]; /* they begin with those. Follow them until the next call */
    int proved; /* the plans are proved to keep every limit at PREFIX_RISK, and there is no fault */
    int source; /* PREFIX_SOURCE_... */
    int action; /* PREFIX_ACTION_... */
    int faults; /* the sum of some PREFIX_FAULT_... */
    double chance; /* at least that of a crossing within the horizon; 1 without a whole proof */
    int is_chance_proved; /* if not, only the set of roads is proved, and the chance is calibrated */
    prefix_verdict applied; /* on the plans. With readings, its heights count from the road under the wheels */
} prefix_decision;

/* Call before each drive, with PREFIX_FINGERPRINT. It writes all of the guard's memory.
 * Returns PREFIX_REASON_NONE, or else why the guard cannot be used. Do not move or copy it afterwards. */
int prefix_init(prefix_guard *guard, uint64_t fingerprint);

/* One cycle at the clock t in seconds, and at this speed in m/s. Fills the decision, and returns its `proved`.
 * Bad data gives the rest of the last proved plan, or the fallback, with the reason in `applied`. The thread
 * must round to nearest and keep tiny numbers, so do not link with -ffast-math; each proof checks that.
 * No floating-point trap fires, and the flags stay as they were. */
int prefix_filter(prefix_guard *guard, double t, double speed, const prefix_inputs *inputs,
    prefix_decision *decision);

#ifdef __cplusplus
}
#endif

#endif
