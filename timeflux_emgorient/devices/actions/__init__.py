"""Gestures as keys, mouse buttons and cursor movement. See docs/actions.md."""
