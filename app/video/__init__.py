"""Video beside the signal: filming with a webcam, and finding the picture of any moment of a recording."""
