"""Source URLs: parsing them, and describing their options to the window."""
