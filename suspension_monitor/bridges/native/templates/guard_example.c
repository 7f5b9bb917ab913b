/* A second of a control loop on a car that is nearly at rest, with a sensor that fails for one cycle.
 *
 *     cc prefix_example.c libprefix_guard.a -lm -o example && ./example
 *
 * @mark@. The next export replaces it, so work on a copy.
 */
#include <math.h>
#include <stdio.h>

#include "prefix_guard.h"

static prefix_guard guard;

int main(void)
{
    static const double at_rest[] = {@at_rest@}, noises[] = {@noises@};
@arrays@
    enum { MEASURED = sizeof at_rest / sizeof *at_rest };
    prefix_inputs inputs = {0};
    prefix_decision decision;

    const int reason = prefix_init(&guard, PREFIX_FINGERPRINT);
    if (reason != PREFIX_REASON_NONE) {
        fprintf(stderr, "%s\n", prefix_reason_text(reason));
        return 1;
    }
@pointers@

    for (int cycle = 0; cycle <= 100; cycle++) {
        /* Your clock, your sensors, and what your controller asks for. */
        const double t = @start@ + cycle * PREFIX_STEP, speed = @speed@, age = 0;
        const double commands[PREFIX_COMMANDS] = {@usual@};
        double measured[MEASURED];
        for (int k = 0; k < MEASURED; k++)
            measured[k] = at_rest[k] + noises[k] * sin(2.4 * cycle + k);
        if (cycle == 75)
            measured[0] = NAN;
        inputs.commands = commands;
        inputs.@measured@ = measured;
        inputs.age = &age;

        const int is_proved = prefix_filter(&guard, t, speed, &inputs, &decision);
        /* Apply decision.commands here, in every cycle. */
        /* The first cycles have no proof, as the guard is still finding out how the car moves. */
        if (cycle == 0 || cycle % 25 != 0)
            continue;
        printf("t = %g s: apply %g. ", t, decision.commands[0]);
        if (is_proved)
            printf("It is proved, at a risk of %g%%.\n", 100 * PREFIX_RISK);
        else if (decision.applied.reason != PREFIX_REASON_NONE)
            printf("It is not proved, as %s.\n", prefix_reason_text(decision.applied.reason));
        else
            puts(decision.faults ? "It is not proved, as there is a fault." : "It may cross a limit.");
    }
    return 0;
}
