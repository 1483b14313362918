"""The forearm's posture, from the band's inertial sensor."""
