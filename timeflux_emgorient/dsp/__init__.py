"""Filters, windows and features."""
