/* Replays cycles from standard input on a guard, and writes the decisions. All numbers are doubles.
 *
 * fields.h lists X(member, length) for the inputs. The bytes of stack that were used go to standard error.
 */
#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif
#ifdef __x86_64__
#include <xmmintrin.h>
#else
#define _mm_getcsr() 0u
#define _mm_setcsr(flags) (void)(flags)
#endif

#include "car_guard.h"
#include "fields.h"

enum { PLAIN, UPWARD, TRAPPING };
enum { STACK = 1 << 19, PAINT = 0xa5, INVALID_DIVISION_OVERFLOW = 0x680 };

static car_guard guard;
static volatile uintptr_t painted; /* the address of the upper half of what was painted */

static void put(double value) { fwrite(&value, sizeof value, 1, stdout); }

static double *field(size_t length)
{
    double is_given, *values;
    if (fread(&is_given, sizeof is_given, 1, stdin) != 1 || !is_given)
        return NULL;
    values = malloc((length + 1) * sizeof *values);
    if (fread(values, sizeof *values, length, stdin) != length)
        exit(2);
    return values;
}

__attribute__((noinline)) static void paint(void)
{
    volatile unsigned char stack[STACK];
    for (int k = 0; k < STACK; k++)
        stack[k] = PAINT;
    painted = (uintptr_t)(stack + STACK / 2);
}

int main(void)
{
    double head[3];
    int unused = 0;
#ifdef _WIN32
    _setmode(0, _O_BINARY);
    _setmode(1, _O_BINARY);
#endif
    if (car_init(&guard, CAR_FINGERPRINT) != CAR_REASON_NONE)
        return 3;
    paint();
    while (fread(head, sizeof head, 1, stdin)) {
        const unsigned usual = _mm_getcsr();
        car_inputs inputs = {0};
        car_decision decision;
#define X(member, length) inputs.member = field(length);
        FIELDS
#undef X
        if (head[0] == UPWARD)
            fesetround(FE_UPWARD);
        if (head[0] == TRAPPING) {
            _mm_setcsr(usual & ~INVALID_DIVISION_OVERFLOW);
        }
        const unsigned before = _mm_getcsr();
        const int is_proved = car_filter(&guard, head[1], head[2], &inputs, &decision);
        if (is_proved != decision.proved || _mm_getcsr() != before)
            return 4;
        _mm_setcsr(usual);
        fesetround(FE_TONEAREST);
        put(decision.applied.reason), put(is_proved), put(decision.source), put(decision.action);
        put(decision.faults), put(decision.is_chance_proved), put(decision.applied.status), put(decision.chance);
        put(decision.applied.trusted_horizon);
        fwrite(decision.commands, sizeof decision.commands, 1, stdout);
        fwrite(decision.plans, sizeof decision.plans, 1, stdout);
    }
    while (unused < STACK / 2 && ((volatile unsigned char *)painted)[unused] == PAINT)
        unused++;
    fprintf(stderr, "stack %d\n", STACK / 2 - unused);
    return 0;
}
