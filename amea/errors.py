"""The exceptions and the warning category that amea raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A request that cannot be served as given. The message is one line and names the cause."""


class AccuracyWarning(UserWarning):
    """A result whose own diagnostics cast doubt on it."""


@contextmanager
def refusing_damage(subject: str) -> Iterator[None]:
    """Around the reading of a stored record: whatever goes wrong becomes an `InputError` about `subject`."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{subject} lacks the entry {error!s:.40}") from error
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        raise InputError(f"{subject} is damaged: {' '.join(str(error).split()):.120}") from error
