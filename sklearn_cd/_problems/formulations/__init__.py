"""A problem written out in coordinates: features, samples or nodes."""
