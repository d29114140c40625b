"""Paths over the penalty's strength. They need no estimator."""
