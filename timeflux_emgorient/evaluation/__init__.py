"""Public data sets, accuracy protocols and their reports."""
