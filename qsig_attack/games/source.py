"""A game from what a user names: a built-in one, a file of arrays, or a .py file."""

import os
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from qsig_attack.errors import InputError
from qsig_attack.games.array_files import READERS, game_in
from qsig_attack.games.built_in import BUILT_IN
from qsig_attack.games.game import Game
from qsig_attack.games.helper_modules import fresh_helpers, located
from qsig_attack.inputs.files import MAX_CONFIG_BYTES, read_text


def load_game(source: Any, also: str = "") -> Game:
    """The game itself, or the one that `source` names. A .py file is run as code."""
    if isinstance(source, Game):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"game is a {type(source).__name__}; give Game(...), a file or a name")
    path = Path(source)
    word = str(source).strip().lower().replace("_", "-")
    if path.suffix.lower() in (".py", *READERS):
        return _from_file(path)
    if word not in BUILT_IN:
        raise InputError(
            f"unknown game {str(source)[:60]!r}; give a .py, .npz, .npy or .mat file, or one of "
            f"{', '.join(filter(None, [also, *BUILT_IN]))}"
        )
    return BUILT_IN[word]()


def _from_file(path: Path) -> Game:
    """The game in a file. Messages name the file as the user did."""
    absolute = located(path)
    try:
        return _from_code(absolute) if path.suffix.lower() == ".py" else game_in(absolute)
    except InputError as error:
        error.args = (str(error).replace(str(absolute), str(path)),)
        raise


def _from_code(path: Path) -> Game:
    """Run a .py file, and return the `game` that it defines."""
    text = read_text(path, MAX_CONFIG_BYTES)
    module = ModuleType("qsig_attack_game")
    module.__file__ = str(path)
    try:
        # As for a script, the file may import its neighbours, and dataclasses look its module up.
        with fresh_helpers(path.resolve().parent):
            sys.modules[module.__name__] = module
            exec(compile(text, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        if isinstance(error, InputError):
            raise type(error)(f"{place}: {error}") from None
        raise InputError(f"{place}: {type(error).__name__}: {error}; mend the file") from error
    game = vars(module).get("game")
    if not isinstance(game, Game):
        raise InputError(f"{path} defines no game; end it with game = qs.Game(...)")
    return game
