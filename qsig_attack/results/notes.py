"""A remark on a result, with the kind by which code tells it from others."""

from enum import Enum, auto


class NoteKind(Enum):
    """What a note is about, in the order in which notes are shown."""

    FINDING = auto()  # an attack exceeds a claim
    WARNING = auto()  # the result is unsafe, or falls short of what was asked
    ASSUMPTION = auto()  # what a claim of safety rests on
    NO_REPLAY = auto()  # why an attack was not run as a circuit
    DETAIL = auto()  # a glossary, or how a figure came about


class Note(str):
    """It is text to users and in JSON. Plain text counts as a DETAIL."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind = NoteKind.DETAIL) -> "Note":
        note = super().__new__(cls, text)
        note.kind = kind
        return note


class NoReplay(Note):
    """Says that an attack was not run as a circuit, and keeps the `cause` apart."""

    cause: str

    def __new__(cls, cause: object) -> "NoReplay":
        text = f"The attack was not run as a circuit, because {cause}."
        note = super().__new__(cls, text, NoteKind.NO_REPLAY)
        assert isinstance(note, NoReplay)
        note.cause = str(cause)
        return note

    def __getnewargs__(self) -> tuple[str]:
        return (self.cause,)


def as_note(text: str) -> Note:
    """The note itself, or plain text as one."""
    return text if isinstance(text, Note) else Note(text)
