"""What the compiled loops share: the compiler's settings, the vector type and the periodogram."""
