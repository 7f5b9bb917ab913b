/* Times the exported monitor on the cycles on standard input, as doubles, and prints the milliseconds of each. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <time.h>

#include "car_monitor.h"

static car_monitor monitor;
static struct {
    double state[CAR_STATES], damping[CAR_STEPS], road[CAR_STEPS + 1], prediction[(CAR_STEPS + 1) * CAR_STATES];
} cycle;

static double milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return 1e3 * now.tv_sec + 1e-6 * now.tv_nsec;
}

int main(void)
{
    car_inputs inputs = {.state = cycle.state, .plan_road = cycle.road, .prediction = cycle.prediction};
    car_verdict verdict;
#ifdef CAR_LENGTH_DAMPING
    inputs.plan_damping = cycle.damping;
#endif
    car_init(&monitor, CAR_FINGERPRINT);
    while (fread(&cycle, sizeof cycle, 1, stdin)) {
        const double began = milliseconds();
        const int status = car_check(&monitor, &inputs, &verdict);
        printf("%.6f\n", milliseconds() - began);
        if (status != CAR_STATUS_OK) {
            fprintf(stderr, "no ok to time: %s; %s\n", car_status_text(status), car_reason_text(verdict.reason));
            return 1;
        }
    }
    return 0;
}
