"""Ring geometry, orientation estimators and correction."""
