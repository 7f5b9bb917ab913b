"""Controllers, the closed loop, and adapters to other loops."""
