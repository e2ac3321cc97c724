class UserError(Exception):
    """The user's input cannot be used. The text is for the user: it names the cause and the cure."""


class Cancelled(Exception):
    """Raised from a progress callback to abandon long work."""
