static void publish_decision(Instance *self, const prefix_decision *decision, double t)
{
    double *real = self->reals + @chance@;
    int *integer = self->integers + @proved@;
    publish(self, &decision->applied, t);
    *real++ = decision->chance;
    for (int k = 0; k < PREFIX_COMMANDS; k++)
        *real++ = decision->commands[k];
    *integer++ = decision->proved;
    *integer++ = decision->is_chance_proved;
    *integer++ = decision->source;
    *integer++ = decision->action;
    *integer++ = decision->faults;
}

/* Until its first command acts, the guard takes the actuators to hold the scenario's own. */
static void withdraw(Instance *self, int reason, double t)
{
    static const double own[] = {@own@};
    prefix_decision nothing;
    prefix_filter(NULL, t, 0, NULL, &nothing);
    memcpy(nothing.commands, own, sizeof own);
    nothing.applied.reason = reason;
    publish_decision(self, &nothing, t);
}

static int is_near(double time, double wanted) { return fabs(time - wanted) <= (LENIENCY - 1) * PREFIX_STEP; }

/* A command appears at the step's end, and is held until the next. So it acts just when the guard expects it
 * only if the data are of the step's start, and the step is the loop's. Anything else is a clock that fails. */
static void step_once(Instance *self, double now, double step)
{
    const double *reals = inputs_to_check(self);
    const double t = reals[REAL_CLOCK], age = 0;
    const int is_on_time = is_near(t, now) && is_near(step, PREFIX_STEP);
    prefix_inputs inputs = {0};
    prefix_decision decision;
    inputs.age = &age;
@pointers@
    prefix_filter(&self->library, is_on_time ? now : NAN, reals[@speed@], &inputs, &decision);
    if (!is_on_time && isfinite(t))
        decision.applied.reason = PREFIX_REASON_STALE;
    publish_decision(self, &decision, isfinite(t) ? t : now);
}
