"""Reading a project and its log, for a date, into a `Case`."""
