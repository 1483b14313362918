"""Mongardi et al. 2025."""
