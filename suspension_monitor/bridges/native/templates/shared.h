#define PREFIX_STEP @step@ /* seconds */
#define PREFIX_STEPS @steps@
#define PREFIX_STATES @states@
#define PREFIX_SIGNALS @signals@
#define PREFIX_LIMITS @limits@
@lengths@

#define PREFIX_MAX_SUB_STEPS @sub_steps@ /* a proof that needs more gives unknown */
#define PREFIX_MEMORY_BYTES @memory@ /* of one @kind@ */
#define PREFIX_STACK_BYTES @stack@ /* leave this much for a call */
#define PREFIX_FINGERPRINT UINT64_C(@fingerprint@) /* of this export: car, limits, proof and header */

/* UNKNOWN:  no proof was possible. Treat it as critical. It is 0, so cleared memory grants nothing.
 * CRITICAL: a bound crosses a limit.
 * WARNING:  proved within every limit, but past warn_at of one.
 * OK:       proved within every limit, with margin. */
enum {
@statuses@
};

/* Why a proof is missing. */
@reasons@

/* Places in a verdict's signals. The first PREFIX_STATES are the states, and places in a state too. */
@signal_names@

/* Places in a verdict's limits. */
@limit_names@

/* Its contents are private. It is too large for most stacks: make it static, or allocate it once. */
typedef struct {
    double memory[PREFIX_MEMORY_BYTES / sizeof(double)];
} prefix_@kind@;

/* One state or output over the whole horizon. All are infinite unless the reason is NONE. */
typedef struct {
    double lower, upper; /* enclose the exact solution, uncertainty included */
    double max_error_bound; /* at least the prediction's distance from the nominal model's solution */
} prefix_signal;

typedef struct {
    int status; /* of this limit alone */
    double worst; /* the bound of its signal that is held against it */
} prefix_limit;

typedef struct {
    int status; /* PREFIX_STATUS_... */
    int reason; /* PREFIX_REASON_... */
    double time_to_violation; /* seconds from t until a bound crosses a limit; infinite if none was found */
    double trusted_horizon; /* seconds from t for which every limit is proved to hold */
    prefix_signal signals[PREFIX_SIGNALS];
    prefix_limit limits[@limit_slots@];
} prefix_verdict;

/* Constant text, never NULL. */
const char *prefix_status_text(int status);
const char *prefix_reason_text(int reason);
