"""Flying an orbiter: its maneuvers, their places on the orbit, and their propagation."""
