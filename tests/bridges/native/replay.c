/* Replays cycles from standard input on two monitors, and writes the verdicts. All numbers are doubles.
 *
 * FIELDS lists X(member, length) for the inputs. With an argument, it prints the stack that was used.
 */
#define _GNU_SOURCE
#include <fenv.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xmmintrin.h>

#include "car_monitor.h"

enum { PLAIN, RESET, UPWARD, FLUSHING, TRAPPING };
enum { STACK = 1 << 21, PAINT = 0xa5, FLUSH_TO_ZERO = 0x8000 };

static char *top;

static void put(double value) { fwrite(&value, sizeof value, 1, stdout); }

/* In a block of its own, so that a memory checker sees a read past its end. */
static double *field(size_t length)
{
    double is_given, *values;
    if (fread(&is_given, sizeof is_given, 1, stdin) != 1 || !is_given)
        return NULL;
    values = malloc(length * sizeof *values);
    if (fread(values, sizeof *values, length, stdin) != length)
        exit(2);
    return values;
}

static void *replay(void *unused)
{
    /* The second is aligned differently. */
    char *blocks[2] = {malloc(sizeof(car_monitor)), malloc(sizeof(car_monitor) + 8)};
    car_monitor *monitors[2] = {(car_monitor *)blocks[0], (car_monitor *)(blocks[1] + 8)};
    double head[3];
    top = __builtin_frame_address(0);
    for (int k = 0; k < 2; k++)
        if (car_init(monitors[k], CAR_FINGERPRINT) != CAR_REASON_NONE)
            exit(3);
    while (fread(head, sizeof head, 1, stdin)) {
        car_monitor *monitor = monitors[(int)head[0]];
        const int mode = (int)head[1];
        car_inputs inputs = {.t = head[2]};
        car_verdict verdict;
#define X(member, length) inputs.member = field(length);
        FIELDS
#undef X
        if (mode == RESET)
            car_reset(monitor);
        if (mode == UPWARD)
            fesetround(FE_UPWARD);
        if (mode == FLUSHING)
            _mm_setcsr(_mm_getcsr() | FLUSH_TO_ZERO);
        if (mode == TRAPPING)
            feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
        const unsigned before = _mm_getcsr();
        const int status = car_check(monitor, &inputs, &verdict);
        if (status != verdict.status || _mm_getcsr() != before)
            exit(4);
        fesetenv(FE_DFL_ENV);
        put(status), put(verdict.reason), put(verdict.time_to_violation), put(verdict.trusted_horizon);
        fwrite(verdict.signals, sizeof verdict.signals, 1, stdout);
        for (int k = 0; k < CAR_LIMITS; k++)
            put(verdict.limits[k].status), put(verdict.limits[k].worst);
#define X(member, length) free((void *)inputs.member);
        FIELDS
    }
    free(blocks[0]), free(blocks[1]);
    return unused;
}

int main(int count, char **arguments)
{
    static unsigned char stack[STACK] __attribute__((aligned(4096)));
    pthread_attr_t attributes;
    pthread_t thread;
    unsigned char *lowest = stack;
    if (count < 2)
        return replay(arguments) == NULL;
    memset(stack, PAINT, STACK);
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, STACK);
    if (pthread_create(&thread, &attributes, replay, NULL) || pthread_join(thread, NULL))
        return 5;
    while (*lowest == PAINT)
        lowest++;
    fprintf(stderr, "%td", top - (char *)lowest);
    return 0;
}
