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

static void withdraw(Instance *self, int reason, double t)
{
    prefix_decision nothing;
    prefix_filter(NULL, t, 0, NULL, &nothing);
    nothing.applied.reason = reason;
    publish_decision(self, &nothing, t);
}

static void step_once(Instance *self, double now, double step)
{
    const double *reals = inputs_to_check(self);
    const double t = reals[REAL_CLOCK], age = fabs(now - t);
    /* Only their time stamp shows that inputs are old. And the commands must appear before they are to act. */
    const int is_fresh = age <= MAX_AGE * LENIENCY && now + step - t <= PREFIX_DELAY * LENIENCY;
    const double known_age = age < MAX_AGE ? age : MAX_AGE;
    prefix_inputs inputs = {0};
    prefix_decision decision;
    inputs.age = &known_age;
@pointers@
    /* Without data, time passes all the same. */
    prefix_filter(&self->library, is_fresh ? t : now, reals[@speed@], is_fresh ? &inputs : NULL, &decision);
    if (!is_fresh)
        decision.applied.reason = isfinite(t) ? PREFIX_REASON_STALE : PREFIX_REASON_BAD_CLOCK;
    publish_decision(self, &decision, isfinite(t) ? t : now);
}
