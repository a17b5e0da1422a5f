"""Cleanups: where they are reserved, and how a plan that is under way is corrected."""
