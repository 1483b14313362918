"""Moved to `events`."""

from timeflux_emgorient.events import INSTANT as INSTANT
from timeflux_emgorient.events import OpenGesture as OpenGesture
from timeflux_emgorient.events import Stamped as Stamped
