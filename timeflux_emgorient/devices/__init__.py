"""Sources of EMG: armbands, the simulator and replayed recordings."""
