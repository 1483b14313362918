"""One wearer's live stream: windows and commands in, events out. No I/O."""
