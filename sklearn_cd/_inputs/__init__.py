"""Checks of the data that a user gives, in memory or on a worker."""
