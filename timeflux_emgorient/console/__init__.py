"""The wearer's console: one browser page and its server."""
