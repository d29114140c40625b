"""The table of solvers, the driver that runs them, and the algorithms."""
