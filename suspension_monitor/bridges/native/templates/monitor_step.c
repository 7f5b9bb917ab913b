static void withdraw(Instance *self, int reason, double t)
{
    prefix_verdict nothing;
    prefix_check(NULL, NULL, &nothing);
    nothing.reason = reason;
    publish(self, &nothing, t);
}

static void step_once(Instance *self, double now, double step)
{
    const double *reals = inputs_to_check(self);
    const double t = reals[REAL_CLOCK];
    prefix_inputs inputs = {0};
    prefix_verdict verdict;
    if (!isfinite(t)) {
        withdraw(self, PREFIX_REASON_BAD_CLOCK, now);
        return;
    }
    /* Inputs keep their values, so only their time stamp can show that they are old. */
    if (!(fabs(now - t) <= MAX_AGE * LENIENCY && now - t + step <= PREFIX_STEPS * PREFIX_STEP * LENIENCY)) {
        withdraw(self, PREFIX_REASON_STALE, t);
        return;
    }
    inputs.t = t;
@pointers@
    prefix_check(&self->library, &inputs, &verdict);
    publish(self, &verdict, t);
}
