/* Copies a cycle's data into the kernels' block, calls them in turn, and copies the decision out. */
#include "prefix_guard.h"

@proof@

/* Each command's row among the kernels' own, and its fallback. */
static const int rows[] = {@rows@};
static const double fallback[] = {@fallback@};
static const int reason_of_obstacle[] = {@obstacles@
};

/* Returns whether all that is needed is given. */
static int take_inputs(double *block, const prefix_inputs *inputs)
{
    int is_complete = inputs->commands && (inputs->state ? !inputs->readings : PREFIX_SENSORS > 0);
    for (int k = 0; inputs->commands && k < PREFIX_COMMANDS; k++)
        block[AT_WANTED + rows[k]] = inputs->commands[k];
    for (int k = 0; k < PREFIX_SENSORS; k++)
        block[AT_READINGS + k] = inputs->readings ? inputs->readings[k] : NAN;
    block[AT_IS_STATE] = take(block + AT_STATE, inputs->state, PREFIX_STATES);
    block[AT_OWN_AGE] = inputs->age ? *inputs->age : NAN;
@previews@
@lags@
    return is_complete;
}

/* For a guard that cannot run at all. */
static void fall_back(prefix_decision *decision, int reason)
{
    memset(decision, 0, sizeof *decision);
    for (int k = 0; k < PREFIX_COMMANDS; k++) {
        decision->commands[k] = fallback[k];
        for (int step = 0; step < PREFIX_STEPS; step++)
            decision->plans[k][step] = fallback[k];
    }
    decision->chance = 1;
    report(&decision->applied, reason, NULL);
}

static void publish(prefix_decision *decision, const double *block)
{
    for (int k = 0; k < PREFIX_COMMANDS; k++) {
        memcpy(decision->plans[k], block + AT_PLAN + rows[k] * PREFIX_STEPS, sizeof decision->plans[k]);
        decision->commands[k] = decision->plans[k][0];
    }
    decision->proved = (int)block[AT_OWN_PROVED];
    decision->source = (int)block[AT_OWN_SOURCE];
    decision->action = (int)block[AT_OWN_ACTION];
    decision->faults = (int)block[AT_OWN_FAULTS];
    decision->chance = block[AT_OWN_CHANCE];
    decision->is_chance_proved = (int)block[AT_OWN_IS_CHANCE_PROVED];
    if (block[AT_OWN_OBSTACLE])
        report(&decision->applied, reason_of_obstacle[(int)block[AT_OWN_OBSTACLE]], NULL);
}

/* Returns whether the kernels ran to their ends. */
static int run_cycle(double *block, double t, double speed, const prefix_inputs *inputs,
    prefix_decision *decision)
{
    const prefix_inputs nothing = {0};
    block[AT_OWN_T] = t;
    block[AT_SPEED] = speed;
    block[AT_OWN_IS_COMPLETE] = take_inputs(block, inputs ? inputs : &nothing);
    if (prefix_open(block, open_table))
        return 0;
    if (block[AT_OWN_WANTS_PROOF]) {
        report(&decision->applied, prove(block), block);
        block[AT_OWN_STATUS] = decision->applied.status;
        block[AT_OWN_IS_WHOLE] = decision->applied.reason == PREFIX_REASON_NONE;
    }
    if (prefix_close(block, close_table))
        return 0;
    publish(decision, block);
    return 1;
}

int prefix_filter(prefix_guard *guard, double t, double speed, const prefix_inputs *inputs,
    prefix_decision *decision)
{
    Traps callers;
    if (!decision)
        return 0;
    mask_traps(&callers);
    if (!guard || !is_initialised(guard)) {
        fall_back(decision, guard ? PREFIX_REASON_NOT_INITIALISED : PREFIX_REASON_NULL_ARGUMENT);
    } else if (!run_cycle(block_of(guard), t, speed, inputs, decision)) {
        guard->memory[OWN_SEAL] = 0; /* it no longer knows which commands are on their way */
        fall_back(decision, PREFIX_REASON_INTERNAL);
    }
    restore_traps(&callers);
    return decision->proved;
}
