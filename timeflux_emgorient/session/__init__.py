"""One wearer's sitting, for every graph and the console: cues, calibration, events and jobs."""
