"""The error that users see for input that cannot be run."""


class InputError(ValueError):
    """Bad input; the message is one line that names the cause."""
