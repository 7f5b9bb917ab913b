/* A few cycles of a control loop, one of them with a broken sensor.
 *
 *     cc prefix_example.c libprefix_monitor.a -lm -o example && ./example
 *
 * @mark@. The next export replaces it, so work on a copy.
 */
#include <math.h>
#include <stdio.h>

#include "prefix_monitor.h"

static prefix_monitor monitor;

int main(void)
{
@arrays@
    prefix_inputs inputs = {0};
    prefix_verdict verdict;

    const int reason = prefix_init(&monitor, PREFIX_FINGERPRINT);
    if (reason != PREFIX_REASON_NONE) {
        fprintf(stderr, "%s\n", prefix_reason_text(reason));
        return 1;
    }
@pointers@

    for (int cycle = 0; cycle < 5; cycle++) {
        /* Your state estimate, and your controller's plans and previews. */
        double state[PREFIX_STATES] = {@x0@};
        if (cycle == 3)
            state[0] = NAN;
@plans@
        inputs.t = @start@ + cycle * PREFIX_STEP;
        inputs.state = state;

        const int status = prefix_check(&monitor, &inputs, &verdict);
        printf("t = %g s: %s, trusted for %g s", inputs.t, prefix_status_text(status), verdict.trusted_horizon);
        if (verdict.reason != PREFIX_REASON_NONE)
            printf(", as %s", prefix_reason_text(verdict.reason));
        /* Anything but these two calls for your fallback. */
        const int is_proved = status == PREFIX_STATUS_OK || status == PREFIX_STATUS_WARNING;
        puts(is_proved ? ". Apply the plan." : ". Fall back.");
    }
    return 0;
}
