"""What a trajectory looks like: its ground track, and the view from a site or a neighbour."""
