"""Chaves, Vieira and Lima 2023."""
