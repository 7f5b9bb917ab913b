"""Many runs of one scenario: sweeps and step-size tuning."""
