"""Moved to `events`."""

from timeflux_emgorient.events import split_loss as split_loss
