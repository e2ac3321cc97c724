"""OT Bioelettronica's Sessantaquattro(+), Muovi(+) and SyncStation: wire formats, drivers and emulators."""
