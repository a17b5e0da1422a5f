"""What is asked of a project or its plan: odds, trades, station-keeping and views."""
