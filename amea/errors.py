"""The exceptions and the warning category that amea raises."""


class InputError(ValueError):
    """A request that cannot be served as given. The message is one line and names the cause."""


class AccuracyWarning(UserWarning):
    """A result whose own diagnostics cast doubt on it."""
