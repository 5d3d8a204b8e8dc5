"""Plain records that pass between the parts: settings, a run's state and its result."""
