"""One module for each kind of comparison."""
