"""The exact leave-one-out errors of ridge regression, on a grid of strengths."""
