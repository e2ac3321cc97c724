"""The setup editor."""
