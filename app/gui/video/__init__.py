"""The camera while recording, and the picture in Review."""
