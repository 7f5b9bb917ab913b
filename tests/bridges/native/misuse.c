/* Two exports in one program, and each slip that a caller may make. Prints a status and a reason for each. */
#include <stdio.h>
#include <string.h>

#include "car_monitor.h"
#include "van_monitor.h"

static car_monitor car, copy;
static van_monitor van;
static const double zeros[CAR_STEPS + 1] = {0};

static void show(const char *slip, car_monitor *monitor, const car_inputs *inputs)
{
    car_verdict verdict;
    memset(&verdict, 3, sizeof verdict);
    const int status = car_check(monitor, inputs, &verdict);
    printf("%s: %s %d %g\n", slip, car_status_text(status), verdict.reason, verdict.trusted_horizon);
}

int main(void)
{
    car_inputs good, cleared;
    van_inputs other;
    van_verdict verdict;
    memset(&cleared, 0, sizeof cleared);
    memset(&other, 0, sizeof other);
    good = cleared;
    good.state = good.plan_damping = good.plan_road = other.state = other.plan_road = zeros;

    car_reset(NULL);
    car_reset(&car);
    show("zeroed monitor", &car, &good);
    memset(&car, 0xff, sizeof car);
    show("garbage", &car, &good);
    car_init(&car, CAR_FINGERPRINT);
    van_init(&van, VAN_FINGERPRINT);
    show("good", &car, &good);
    printf("other export: %s\n", van_status_text(van_check(&van, &other, &verdict)));
    copy = car;
    show("copy", &copy, &good);
    show("no monitor", NULL, &good);
    show("no inputs", &car, NULL);
    show("zeroed inputs", &car, &cleared);
    printf("no verdict: %s\n", car_status_text(car_check(&car, &good, NULL)));
    show("good again", &car, &good);
    printf("init of nothing: %d\n", car_init(NULL, CAR_FINGERPRINT));
    printf("other header: %d\n", car_init(&car, VAN_FINGERPRINT));
    show("after that", &car, &good);
    printf("no status: %s\n", car_status_text(99));
    return 0;
}
