"""A sweep's device options. They may hold credentials, so only a digest of the others is kept."""

from collections.abc import Iterator, Mapping
from typing import Any

from qsig_attack.devices.failures import SECRET_NAME
from qsig_attack.devices.identity import OpaqueError, described
from qsig_attack.results.storage import fingerprint

DEVICE_OPTIONS = "device_options"  # among the values of a point that runs, and of none that is kept
DEVICE_DIGEST = "device_options_digest"


def digest_of(options: Mapping[str, Any]) -> tuple[str | None, list[str]]:
    """A hash of all options but the secrets, and the names of those hashed by class alone."""
    settings = []
    unreadable = []
    for name in sorted(options):
        try:
            settings += described({name: options[name]})
        except OpaqueError:
            settings.append((name, type(options[name]).__name__))
            unreadable.append(name)
    digest = fingerprint(repr(settings))[:16] if settings else None
    return digest, unreadable


def secrets_in(option: Any, is_secret: bool = False) -> Iterator[str]:
    """The values, at any depth, whose names mark them as credentials."""
    if isinstance(option, Mapping):
        for name, inner in option.items():
            yield from secrets_in(inner, is_secret or bool(SECRET_NAME.search(str(name))))
    elif isinstance(option, list | tuple):
        for inner in option:
            yield from secrets_in(inner, is_secret)
    elif is_secret and str(option):
        yield str(option)
