"""The muscles, their signal and their trends, as both the live view and the review show them."""
