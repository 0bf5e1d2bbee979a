"""What a cheating signer's states go through before they are verified."""

from enum import StrEnum


class Guard(StrEnum):
    """All that a signer's search knows of a defence. The values are those of `--swap-test`."""

    NONE = "none"
    KEY_TEST = "key"  # one swap test on the verifiers' whole keys
    POSITION_TEST = "position"  # a swap test on the copies of each position
    SHUFFLE = "shuffle"
    EXCHANGE = "exchange"  # each verifier shuffles the parts of his own copy among all of them

    @property
    def covers_every_signer(self) -> bool:
        """Whether the proved bound holds for any states, and with verifiers who help her."""
        return self in (Guard.SHUFFLE, Guard.EXCHANGE)

    @property
    def is_swap_test(self) -> bool:
        """Whether it can catch the signer, so that the key is dropped."""
        return self in (Guard.KEY_TEST, Guard.POSITION_TEST)
