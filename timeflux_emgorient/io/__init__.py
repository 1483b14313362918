"""Files and Lab Streaming Layer."""
