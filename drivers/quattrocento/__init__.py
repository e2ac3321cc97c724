"""The OT Bioelettronica Quattrocento: its wire format, its driver and its emulator."""
