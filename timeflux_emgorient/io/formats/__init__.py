"""The file formats that `read_recording` understands, and what their readers share."""
