"""The session file: writing it so that it survives anything, and reading back all but its raw samples."""
