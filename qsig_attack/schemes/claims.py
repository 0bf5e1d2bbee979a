"""What Škorić's paper claims of a scheme, to set our attacks and proofs beside."""

from contextlib import suppress
from typing import NamedTuple

from qsig_attack.bounds import paper
from qsig_attack.model.parameters import RealScheme, Settings, Targets


class ClaimedMessage(NamedTuple):
    """The paper's parameters for a whole message."""

    settings: Settings
    distance: int
    message_symbols: int


class Claims:
    """At most a figure for a forger's pass rate at one position, and `notes` on how to read it."""

    p1: float | None = None
    covers_messages = False  # whether it has settings, and Lemma 5.5 for them

    def __init__(self, pass_rate: float | None = None, *notes: str) -> None:
        self.pass_rate = pass_rate
        self.notes = list(notes)

    def settings(self, targets: Targets, length: int | None = None) -> Settings:
        """The paper's length and thresholds; raises UndefinedError where it has none."""
        raise paper.UndefinedError("they are for Škorić's scheme, with the paper's verifier")

    def message(self, targets: Targets) -> ClaimedMessage:
        """The paper's settings with their code; raises UndefinedError where it has none."""
        raise paper.UndefinedError("they are for Škorić's scheme, with the paper's verifier")

    def log_repudiation(self, settings: Settings, targets: Targets) -> float | None:
        """Lemma 5.5's bound, if it is about a key with these settings."""
        return None


class SkoricClaims(Claims):
    """The bound p1, the settings that follow from it, and Lemma 5.5."""

    covers_messages = True

    def __init__(self, sizes: RealScheme) -> None:
        super().__init__(paper.p1(sizes))
        self.p1 = self.pass_rate
        self._sizes = sizes
        try:
            paper.gap(sizes)
        except paper.UndefinedError as error:
            self.notes.append(f"The paper claims nothing useful for a forger here: {error}.")

    def settings(self, targets: Targets, length: int | None = None) -> Settings:
        return paper.settings(self._sizes, targets, length)

    def message(self, targets: Targets) -> ClaimedMessage:
        settings = self.settings(targets)
        distance = paper.distance(self._sizes, targets, settings.length)
        message_symbols = paper.message_symbols(self._sizes, targets, settings.length)
        return ClaimedMessage(settings, distance, message_symbols)

    def log_repudiation(self, settings: Settings, targets: Targets) -> float | None:
        with suppress(paper.UndefinedError):
            if settings == self.settings(targets):
                return paper.log_lemma(self._sizes.copies, targets)
        return None
