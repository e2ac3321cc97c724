"""The pieces of the Subjects page, and the list of earlier recordings."""
