"""The exact solver, admission, schedules and the paper's other schemes."""
