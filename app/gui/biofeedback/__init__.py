"""The subject's view, and the operator's controls for biofeedback."""
