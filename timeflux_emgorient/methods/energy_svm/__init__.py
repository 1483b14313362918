"""Barona López et al. 2020."""
