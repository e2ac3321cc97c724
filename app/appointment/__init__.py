"""The visit of one person, from beginning to end. Nothing here uses Qt."""
