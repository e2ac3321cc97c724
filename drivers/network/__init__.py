"""What the devices that speak TCP have in common: the connection, counted frames, and the emulator's end."""
