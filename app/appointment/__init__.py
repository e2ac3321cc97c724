"""The visit of one person, and the records of all their visits. Nothing here uses Qt."""
