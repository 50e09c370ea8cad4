"""Fitness functions, and the states that a run on them can be in."""
