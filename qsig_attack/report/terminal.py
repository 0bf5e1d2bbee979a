"""Results on a terminal."""

import re

from rich.console import Console
from rich.text import Text

from qsig_attack.batch.audit.run import AuditResult
from qsig_attack.results.records import Result


def printable(text: str) -> str:
    """The text without control characters, which a file's name could use to steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def show(result: Result, explained: bool = False) -> None:
    """Print a result for a person."""
    if not isinstance(result, AuditResult):
        print(printable(result.explain() if explained else str(result)))
        return
    console = Console(highlight=False, soft_wrap=True)
    for text, style in result.printed(explained):
        console.print(Text(printable(text), style))
