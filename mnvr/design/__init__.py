"""Choosing burns for a `Case`: phasing, sequences, cleanups and station-keeping."""
