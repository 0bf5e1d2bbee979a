"""The exceptions that the package raises on purpose."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class KeywordError(InputError, TypeError):
    """A keyword that is not taken, where we can tell which one was meant."""


class TooLargeError(InputError):
    """Work past a stated limit, refused before memory is taken."""


class NoCircuitError(InputError):
    """An attack that exists, but cannot be run as a circuit at this size."""


class DeviceError(RuntimeError):
    """A quantum device failed in the middle of a run.

    The plugin's own exception may quote credentials, so it is kept in `original` and not chained.
    """

    original: BaseException | None = None


class BoundViolationError(RuntimeError):
    """An attained rate lies above a proved bound, which is a bug in this package."""
