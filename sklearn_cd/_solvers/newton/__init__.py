"""Newton's method: smooth or proximal, on all the features or on a working set."""
