/* Copies a cycle's data into the kernel's block, and its answer out. Nothing is proved here. */
#include "prefix_monitor.h"

@proof@

void prefix_reset(prefix_monitor *monitor)
{
    if (monitor && is_initialised(monitor))
        monitor->memory[OWN_CLOCK] = -INFINITY;
}

static int take_inputs(double *block, const prefix_inputs *inputs)
{
    const int is_predicted = take(block + AT_PREDICTION, inputs->prediction, (PREFIX_STEPS + 1) * PREFIX_STATES);
    block[AT_SAMPLES] = is_predicted ? PREFIX_STEPS + 1 : 0;
    block[AT_CLOCK] = inputs->t;
@lags@
    return take(block + AT_STATE, inputs->state, PREFIX_STATES)
@plans@
        ;
}

static int run_kernel(prefix_monitor *monitor, const prefix_inputs *inputs)
{
    double before;
    if (!monitor || !inputs)
        return PREFIX_REASON_NULL_ARGUMENT;
    if (!is_initialised(monitor))
        return PREFIX_REASON_NOT_INITIALISED;
    if (!(-MAX_TIME <= inputs->t && inputs->t <= MAX_TIME))
        return PREFIX_REASON_BAD_CLOCK;
    /* The clock is taken either way, so that one wild reading costs one cycle and not all that follow. */
    before = monitor->memory[OWN_CLOCK];
    monitor->memory[OWN_CLOCK] = inputs->t;
    if (inputs->t < before)
        return PREFIX_REASON_CLOCK_BACKWARDS;
    if (!take_inputs(block_of(monitor), inputs))
        return PREFIX_REASON_NULL_ARGUMENT;
    return prove(block_of(monitor));
}

int prefix_check(prefix_monitor *monitor, const prefix_inputs *inputs, prefix_verdict *verdict)
{
    Traps callers;
    int reason;
    if (!verdict)
        return PREFIX_STATUS_UNKNOWN;
    mask_traps(&callers);
    reason = run_kernel(monitor, inputs);
    report(verdict, reason, monitor ? block_of(monitor) : NULL);
    restore_traps(&callers);
    return verdict->status;
}
