"""The figures that are read from a clean signal."""
