"""Interior-point methods for losses that rise in a straight line on both sides.

Newton steps on a smoothed loss have no curvature until they have found the samples that are fitted
exactly, and find only a few at a time. A barrier feels all of them at once.
"""
