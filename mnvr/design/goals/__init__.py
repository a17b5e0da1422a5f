"""Designing for goals: the dates of the burns, and what to say if there are none that serve."""
