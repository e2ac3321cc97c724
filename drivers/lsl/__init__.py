"""Lab Streaming Layer, on pylsl, which is imported only once LSL is chosen."""
