"""What a cheating signer's states go through before they are verified."""

from enum import StrEnum


class Guard(StrEnum):
    """All that a signer's search knows of a defence. The values are those of `--swap-test`."""

    NONE = "none"
    KEY_TEST = "key"  # one swap test on the verifiers' whole keys
    POSITION_TEST = "position"  # a swap test on the copies of each position
    SHUFFLE = "shuffle"

    @property
    def is_swap_test(self) -> bool:
        """Whether it can catch her, so that the key is dropped."""
        return self in (Guard.KEY_TEST, Guard.POSITION_TEST)
