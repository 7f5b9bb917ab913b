#include <fenv.h>
#include <math.h>
#include <stddef.h>
#include <string.h>
#ifdef __x86_64__
#include <cpuid.h>
#include <xmmintrin.h>
#endif

@constants@
#define LINE_BYTES 64
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* The wrapper's own words, in front of the block. */
enum { OWN_SEAL, OWN_CLOCK, OWN_WORDS };
typedef char fits[8 * (OWN_WORDS + BLOCK_WORDS) + LINE_BYTES <= sizeof(prefix_@kind@) ? 1 : -1];

static const char mark[] __attribute__((used)) = "@mark@";
@kernels@
/* The first word and the length of each run of the image. */
static const uint64_t runs[] = {
@runs@
};
static const uint64_t image[] = {
@image@
};

/* Each ends with a spare entry, as C has no empty arrays. */
static const struct limit {
    int signal, sign, at_bound, at_reached, at_blame;
    double value;
} limits[] = {
@limits@
    {0, 0, 0, 0, 0, 0},
};
static const char is_feeding[] = {@feeding@0};

#ifdef __x86_64__
static int has_bits(unsigned given, unsigned wanted) { return (given & wanted) == wanted; }

/* x86-64-v3, and a system that saves the wide registers. */
static int has_level_3(void)
{
    const unsigned basic = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_MOVBE | bit_FMA
        | bit_F16C | bit_AVX | bit_OSXSAVE;
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_bits(c, basic))
        return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has_bits(b, bit_AVX2 | bit_BMI | bit_BMI2))
        return 0;
    if (!__get_cpuid(0x80000001, &a, &b, &c, &d) || !has_bits(c, bit_LZCNT))
        return 0;
    __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return has_bits(a, 6);
}
#else
static int has_level_3(void) { return 1; }
#endif

/* The caller's floating-point state. */
typedef struct {
    fenv_t standard;
    unsigned vector;
} Traps;

/* The kernels compute with infinities. This masks traps, and leaves the rounding for the proof to check.
 * MinGW's feholdexcept leaves those of the vector unit as they are. */
static void mask_traps(Traps *callers)
{
#ifdef __x86_64__
    callers->vector = _mm_getcsr();
    feholdexcept(&callers->standard);
    _mm_setcsr(callers->vector | _MM_MASK_MASK);
#else
    feholdexcept(&callers->standard);
#endif
}

static void restore_traps(const Traps *callers)
{
    fesetenv(&callers->standard);
#ifdef __x86_64__
    _mm_setcsr(callers->vector);
#endif
}

static double *block_of(prefix_@kind@ *self)
{
    double *first = self->memory + OWN_WORDS;
    return first + -(uintptr_t)first % LINE_BYTES / sizeof(double);
}

/* It depends on the address, as the block of a moved @kind@ would be aligned differently. */
static uint64_t seal_of(const prefix_@kind@ *self) { return (PREFIX_FINGERPRINT ^ (uintptr_t)self) | 1; }

static int is_initialised(const prefix_@kind@ *self)
{
    uint64_t seal;
    memcpy(&seal, self->memory + OWN_SEAL, sizeof seal);
    return seal == seal_of(self);
}

int prefix_init(prefix_@kind@ *self, uint64_t fingerprint)
{
    const uint64_t *words = image, seal = seal_of(self);
    if (!self)
        return PREFIX_REASON_NULL_ARGUMENT;
    self->memory[OWN_SEAL] = 0;
    if (fingerprint != PREFIX_FINGERPRINT)
        return PREFIX_REASON_OTHER_HEADER;
    if (NEEDS_LEVEL_3 && !has_level_3())
        return PREFIX_REASON_PROCESSOR;
    memset(self, 0, sizeof *self);
    for (size_t k = 0; k < COUNT(runs); words += runs[k + 1], k += 2)
        memcpy(block_of(self) + runs[k], words, runs[k + 1] * sizeof *words);
    self->memory[OWN_CLOCK] = -INFINITY;
    memcpy(self->memory + OWN_SEAL, &seal, sizeof seal);
    return PREFIX_REASON_NONE;
}

static int take(double *slot, const double *given, size_t count)
{
    if (given)
        memcpy(slot, given, count * sizeof *given);
    return given != NULL;
}

__attribute__((unused)) static void take_lag(double *slot, const double *given)
{
    slot[LAG_IS_GIVEN] = given != NULL;
    slot[LAG_LOWEST] = given ? given[0] : 0;
    slot[LAG_HIGHEST] = given ? given[1] : 0;
}

static int reason_in(const double *block)
{
    const int culprit = (int)block[AT_CULPRIT];
    switch ((int)block[AT_STOP]) {
@stops@
    case STOP_NOT_FINITE:
        return culprit == CULPRIT_CLOCK     ? PREFIX_REASON_BAD_CLOCK
            : culprit == CULPRIT_STATE      ? PREFIX_REASON_BAD_STATE
            : culprit == CULPRIT_PREDICTION ? PREFIX_REASON_BAD_PREDICTION
            : culprit < PLAN_COUNT          ? PREFIX_REASON_BAD_PLAN
                                            : PREFIX_REASON_BAD_LAG;
    default: return PREFIX_REASON_INTERNAL;
    }
}

static double larger(double a, double b) { return a > b ? a : b; }

/* Whether the nominal model is proved to cross the limit. */
static int is_confirmed(const double *block, const struct limit *limit)
{
    return limit->sign * block[limit->at_reached] > limit->sign * limit->value;
}

/* These three tell a bound that diverges from a motion that goes far, as monitor/divergence.py does. */
static int is_nominal_lost(const double *block, double share)
{
    double width = 0, error = 0, largest = 0;
    for (int k = 0; k < PREFIX_STATES; k++) {
        width = larger(width, block[AT_ERROR_BOUND + k] - block[AT_ERROR_FLOOR + k]);
        error = larger(error, block[AT_ERROR_FLOOR + k]);
        largest = larger(largest, larger(-block[AT_REACHED_LOW + k], block[AT_REACHED_HIGH + k]));
    }
    return width > error + share * largest + NOTHING;
}

static int feeds_on_itself(const double *block, const struct limit *limit, double factor)
{
    const double motion = fabs(block[AT_REACHED_HIGH + limit->signal] - block[AT_REACHED_LOW + limit->signal]);
    double fed = 0, others = 0;
    if (block[limit->at_blame] == -INFINITY)
        return 0;
    for (int source = 0; source < SOURCES; source++)
        *(is_feeding[source] ? &fed : &others) += block[limit->at_blame + 2 + source];
    return fed > factor * (motion + others) + NOTHING;
}

static int has_diverged(const double *block, int reason)
{
    if (reason == PREFIX_REASON_PAST_TABLE && is_nominal_lost(block, NOMINAL_ENDED))
        return 1;
    for (int k = 0; k < PREFIX_LIMITS; k++) {
        const struct limit *limit = limits + k;
        const double width = block[AT_ERROR_BOUND + limit->signal] - block[AT_ERROR_FLOOR + limit->signal];
        const int is_open = block[AT_CROSSINGS + 2 * k] < INFINITY && !is_confirmed(block, limit);
        if (reason == PREFIX_REASON_PAST_TABLE && feeds_on_itself(block, limit, TUBE_ENDED))
            return 1;
        if (reason != PREFIX_REASON_NONE || !HAS_CURVES || !is_open)
            continue;
        if (2 * width >= fabs(block[limit->at_bound] - limit->value) && is_nominal_lost(block, NOMINAL_WHOLE))
            return 1;
        if (feeds_on_itself(block, limit, TUBE_WHOLE))
            return 1;
    }
    return 0;
}

/* On the data that are in the block. Returns the reason. */
static int prove(double *block)
{
    int reason;
    if (prefix_kernel(block, kernel_table))
        return PREFIX_REASON_INTERNAL;
    reason = reason_in(block);
    return has_diverged(block, reason) ? PREFIX_REASON_NO_BOUND : reason;
}

/* Whether the answer holds a proof, of the horizon or of its first part. */
static int has_answer(int reason)
{
    return reason == PREFIX_REASON_NONE || reason == PREFIX_REASON_OVER_BUDGET
        || reason == PREFIX_REASON_PAST_TABLE || reason == PREFIX_REASON_NO_BOUND;
}

/* Without an answer, nothing is proved. */
static void report(prefix_verdict *verdict, int reason, const double *answer)
{
    const double *block = has_answer(reason) ? answer : NULL;
    const int is_whole = reason == PREFIX_REASON_NONE;
    /* A bound that is lost may have diverged, so only a confirmed crossing counts. */
    const int is_lost = reason == PREFIX_REASON_NO_BOUND || reason == PREFIX_REASON_PAST_TABLE;
    memset(verdict, 0, sizeof *verdict);
    verdict->reason = reason;
    verdict->status = block && !is_lost ? (int)block[AT_STATUS] : PREFIX_STATUS_UNKNOWN;
    verdict->time_to_violation = block ? block[AT_VIOLATION] : INFINITY;
    verdict->trusted_horizon = block ? block[AT_TRUSTED] : 0;
    for (int k = 0; k < PREFIX_SIGNALS; k++) {
        verdict->signals[k].lower = is_whole ? block[AT_LOWER + k] : -INFINITY;
        verdict->signals[k].upper = is_whole ? block[AT_UPPER + k] : INFINITY;
        verdict->signals[k].max_error_bound = is_whole ? block[AT_ERROR_BOUND + k] : INFINITY;
    }
    for (int k = 0; block && k < PREFIX_LIMITS; k++) {
        const double crossed = block[AT_CROSSINGS + 2 * k], neared = block[AT_CROSSINGS + 2 * k + 1];
        const int is_critical = is_lost ? is_confirmed(block, limits + k) : crossed < INFINITY;
        verdict->limits[k].status = is_critical ? PREFIX_STATUS_CRITICAL
            : !is_whole                         ? PREFIX_STATUS_UNKNOWN
            : neared < INFINITY                 ? PREFIX_STATUS_WARNING
                                                : PREFIX_STATUS_OK;
        if (is_lost && is_critical)
            verdict->status = PREFIX_STATUS_CRITICAL;
    }
@worst@
}

const char *prefix_status_text(int status)
{
    switch (status) {
@status_texts@
    default: return "unknown";
    }
}

const char *prefix_reason_text(int reason)
{
    switch (reason) {
@reason_texts@
    default: return "this number is no reason";
    }
}
