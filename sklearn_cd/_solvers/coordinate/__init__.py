"""The published methods that move one coordinate at a time."""
