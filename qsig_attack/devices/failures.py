"""A plugin's errors as one line of ours, without anything that could be a credential."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from qsig_attack.errors import DeviceError, InputError

SECRET_NAME = re.compile("token|key|secret|passw", re.IGNORECASE)
_LIKE_A_SECRET = re.compile(r"(?i)(token|key|secret|password|bearer)\W+\S+|[\w+/=-]{24,}")


class JobFailedError(Exception):
    """A job that the service gave up on, with the outcomes of any circuits that did run."""

    def __init__(self, reason: str, outcomes: list[np.ndarray] | None = None) -> None:
        super().__init__(reason)
        self.outcomes = outcomes or []


class Failures:
    """Turns a plugin's exceptions into our errors, with credentials taken out of their text.

    `options` are those that the device was made with, or None if the user made it.
    """

    def __init__(self, device: str, options: Mapping[str, Any] | None) -> None:
        self._device, self._options = device, options

    @contextmanager
    def of_device(self, remedy: Callable[[], str]) -> Iterator[None]:
        """Within this block, anything unforeseen is the device's failure."""
        try:
            yield
        except (InputError, DeviceError):
            raise
        except Exception as error:
            failure = DeviceError(f"{self._device} failed ({self._describe(error)}); {remedy()}")
            failure.original = error
            raise failure from None

    @contextmanager
    def of_options(
        self, *kinds: type[Exception], remedy: str = "check --device-option"
    ) -> Iterator[None]:
        """Within this block, errors of these kinds are bad input."""
        try:
            yield
        except kinds as error:
            cause = self._describe(error)
            raise InputError(f"{self._device} cannot be made ({cause}); {remedy}") from None

    def _describe(self, error: BaseException) -> str:
        """The error's type and text, without anything that may be a credential."""
        if self._options is None and not isinstance(error, JobFailedError):
            return type(error).__name__  # its secrets are unknown to us, so no text is safe
        secrets = [*_values(self._options or {})]
        secrets += [value for name, value in os.environ.items() if SECRET_NAME.search(name)]
        text = str(error)
        for secret in sorted(filter(None, secrets), key=len, reverse=True):
            text = text.replace(secret, "***")
        return f"{type(error).__name__}: {' '.join(_LIKE_A_SECRET.sub('***', text).split())[:200]}"


def _values(option: Any) -> Iterator[str]:
    if isinstance(option, Mapping | list | tuple):
        for inner in option.values() if isinstance(option, Mapping) else option:
            yield from _values(inner)
    else:
        yield str(option)
