/* FMI 2.0 for co-simulation, around the C library. Each fmi2DoStep is one cycle. */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "prefix_@kind@.h"

@constants@
#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif
/* Clocks that were summed in different ways may differ by this share of the times allowed. */
#define LENIENCY (1 + 1e-6)

/* The standard's types, as its fmi2TypesPlatform.h has them for "default". */
typedef enum { FMI_OK, FMI_WARNING, FMI_DISCARD, FMI_ERROR } Status;
enum { CO_SIMULATION = 1 };
typedef struct {
    void (*log)(void *environment, const char *name, Status, const char *category, const char *format, ...);
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *environment, Status);
    void *environment;
} Callbacks;

/* A value reference is a place in the array of its type. */
enum { INTEGER_STATUS, INTEGER_REASON, INTEGER_LIMITS };
typedef struct {
    Callbacks callbacks;
    char name[256];
    int is_logging, is_stepping;
    double reals[REALS];
    double checked[REAL_OUTPUTS]; /* the real inputs, with NaN for any that is still at its start value */
    int integers[INTEGERS], booleans[BOOLEANS];
    prefix_@kind@ library;
} Instance;

static Status say(const Callbacks *callbacks, const char *name, Status status, const char *text)
{
    const char *category = status == FMI_ERROR ? "logStatusError" : "logEvents";
    if (callbacks->log)
        callbacks->log(callbacks->environment, name, status, category, "%s", text);
    return status;
}

static Status fail(Instance *self, const char *text)
{
    return self ? say(&self->callbacks, self->name, FMI_ERROR, text) : FMI_ERROR;
}

static void publish(Instance *self, const prefix_verdict *verdict, double t)
{
    double *output = self->reals + REAL_OUTPUTS;
    *output++ = t;
    *output++ = verdict->time_to_violation;
    *output++ = verdict->trusted_horizon;
    for (int k = 0; k < PREFIX_LIMITS; k++) {
        self->integers[INTEGER_LIMITS + k] = verdict->limits[k].status;
        *output++ = verdict->limits[k].worst;
    }
    for (int k = 0; k < PREFIX_SIGNALS; k++) {
        *output++ = verdict->signals[k].lower;
        *output++ = verdict->signals[k].upper;
        *output++ = verdict->signals[k].max_error_bound;
    }
    self->integers[INTEGER_STATUS] = verdict->status;
    self->integers[INTEGER_REASON] = verdict->reason;
}

static const double *inputs_to_check(Instance *self)
{
    for (int k = 0; k < REAL_OUTPUTS; k++)
        self->checked[k] = self->reals[k] == UNSET ? NAN : self->reals[k];
    return self->checked;
}

@step@

EXPORTED Status fmi2Reset(Instance *self)
{
    int reason;
    if (!self)
        return FMI_ERROR;
    for (int k = 0; k < REAL_OUTPUTS; k++)
        self->reals[k] = UNSET;
    memset(self->booleans, 0, sizeof self->booleans);
    self->is_stepping = 0;
    withdraw(self, PREFIX_REASON_NOT_CHECKED, 0);
    reason = prefix_init(&self->library, PREFIX_FINGERPRINT);
    return reason == PREFIX_REASON_NONE ? FMI_OK : fail(self, prefix_reason_text(reason));
}

EXPORTED void fmi2FreeInstance(Instance *self)
{
    if (self)
        self->callbacks.release(self);
}

EXPORTED Instance *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
    const Callbacks *callbacks, int is_visible, int is_logging)
{
    const char *fault = NULL;
    Instance *self = NULL;
    if (!callbacks || !name)
        return NULL;
    if (type != CO_SIMULATION)
        fault = "this FMU is for co-simulation only";
    else if (!guid || strcmp(guid, "@guid@"))
        fault = "the GUID is that of another export. Import the FMU again";
    else if (!callbacks->allocate || !callbacks->release || !(self = callbacks->allocate(1, sizeof *self)))
        fault = "the importer gave no memory";
    if (fault) {
        say(callbacks, name, FMI_ERROR, fault);
        return NULL;
    }
    self->callbacks = *callbacks;
    self->is_logging = is_logging;
    strncpy(self->name, name, sizeof self->name - 1);
    self->name[sizeof self->name - 1] = 0;
    if (fmi2Reset(self) == FMI_OK)
        return self;
    fmi2FreeInstance(self);
    return NULL;
}

EXPORTED Status fmi2DoStep(Instance *self, double now, double step, int is_final)
{
    int before;
    if (!self)
        return FMI_ERROR;
    if (!self->is_stepping || !(step >= 0)) {
        withdraw(self, PREFIX_REASON_NOT_CHECKED, now);
        return fail(self, "fmi2DoStep needs an initialised instance, and a step that is not negative");
    }
    before = self->integers[INTEGER_REASON];
    step_once(self, now, step);
    if (self->is_logging && self->integers[INTEGER_REASON] != before)
        say(&self->callbacks, self->name, FMI_OK, prefix_reason_text(self->integers[INTEGER_REASON]));
    return FMI_OK;
}

#define SET_FLAG(flag, value) return self ? (self->flag = (value), FMI_OK) : FMI_ERROR
EXPORTED Status fmi2SetDebugLogging(Instance *self, int is_on, size_t count, const char *const *categories)
{
    SET_FLAG(is_logging, is_on);
}
EXPORTED Status fmi2SetupExperiment(Instance *self, int has_tolerance, double tolerance, double start,
    int has_stop, double stop)
{
    SET_FLAG(reals[REAL_OUTPUTS], start);
}
EXPORTED Status fmi2EnterInitializationMode(Instance *self) { SET_FLAG(is_stepping, 0); }
EXPORTED Status fmi2ExitInitializationMode(Instance *self) { SET_FLAG(is_stepping, 1); }
EXPORTED Status fmi2Terminate(Instance *self) { SET_FLAG(is_stepping, 0); }
EXPORTED const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORTED const char *fmi2GetVersion(void) { return "2.0"; }

/* References from `limit` on are refused, before anything is copied. */
#define ACCESS(function, type, limit, copy)                                                        \
    EXPORTED Status function(Instance *self, const unsigned *references, size_t count, type *values) \
    {                                                                                              \
        if (!self || (count && !(references && values)))                                           \
            return fail(self, #function " was given NULL");                                        \
        for (size_t k = 0; k < count; k++)                                                         \
            if ((long long)references[k] >= (limit))                                               \
                return fail(self, #function " does not apply to this value reference");            \
        for (size_t k = 0; k < count; k++)                                                         \
            copy;                                                                                  \
        return FMI_OK;                                                                             \
    }
ACCESS(fmi2GetReal, double, REALS, values[k] = self->reals[references[k]])
ACCESS(fmi2GetInteger, int, INTEGERS, values[k] = self->integers[references[k]])
ACCESS(fmi2GetBoolean, int, BOOLEANS, values[k] = self->booleans[references[k]])
ACCESS(fmi2GetString, const char *, 0, (void)0)
ACCESS(fmi2SetReal, const double, REAL_OUTPUTS, self->reals[references[k]] = values[k])
ACCESS(fmi2SetInteger, const int, 0, (void)0)
ACCESS(fmi2SetBoolean, const int, BOOLEANS, self->booleans[references[k]] = values[k] != 0)
ACCESS(fmi2SetString, const char *const, 0, (void)0)

/* The standard wants these present, although the description says that they are not offered. */
#define REFUSED(function, ...) \
    EXPORTED Status function(__VA_ARGS__) { return fail(self, #function " is not offered by this FMU"); }
REFUSED(fmi2GetFMUstate, Instance *self, void **state)
REFUSED(fmi2SetFMUstate, Instance *self, void *state)
REFUSED(fmi2FreeFMUstate, Instance *self, void **state)
REFUSED(fmi2SerializedFMUstateSize, Instance *self, void *state, size_t *size)
REFUSED(fmi2SerializeFMUstate, Instance *self, void *state, char *bytes, size_t size)
REFUSED(fmi2DeSerializeFMUstate, Instance *self, const char *bytes, size_t size, void **state)
REFUSED(fmi2GetDirectionalDerivative, Instance *self, const unsigned *unknowns, size_t unknown_count,
    const unsigned *knowns, size_t known_count, const double *seed, double *derivatives)
REFUSED(fmi2SetRealInputDerivatives, Instance *self, const unsigned *references, size_t count,
    const int *orders, const double *values)
REFUSED(fmi2GetRealOutputDerivatives, Instance *self, const unsigned *references, size_t count,
    const int *orders, double *values)
REFUSED(fmi2CancelStep, Instance *self)

/* A step is never pending or discarded, so there is no status to ask for. */
#define NO_STATUS(function, type) \
    EXPORTED Status function(Instance *self, int kind, type *value) { return FMI_DISCARD; }
NO_STATUS(fmi2GetStatus, Status)
NO_STATUS(fmi2GetRealStatus, double)
NO_STATUS(fmi2GetIntegerStatus, int)
NO_STATUS(fmi2GetBooleanStatus, int)
NO_STATUS(fmi2GetStringStatus, const char *)
