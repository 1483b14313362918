"""From windows to gesture events, strength and waking."""
