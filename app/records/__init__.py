"""People, their visits and their progress, as the session files on disk tell them."""
