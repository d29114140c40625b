"""Threads, memory limits and random numbers: what a fit needs of its process."""
