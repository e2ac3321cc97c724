"""Other programs' files as the user sees them: what is in one, what was chosen, and remembering that."""
