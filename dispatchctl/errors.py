"""The one error that users see."""


class DispatchError(Exception):
    """Something that cannot be done. The text names the cause and the remedy."""
