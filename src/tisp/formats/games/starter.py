"""The commented games that a new user starts from."""

from importlib.resources import files
from pathlib import Path

from tisp.errors import GameError

_STARTERS = {".toml": "game.toml", ".csv": "targets.csv"}


def write_starter(path: Path) -> None:
    """Create `path` with the starter that its suffix asks for. It must not exist."""
    if (name := _STARTERS.get(path.suffix.lower())) is None:
        raise GameError(f"{path}: a starter's name must end in {' or '.join(_STARTERS)}")
    content = (files("tisp.formats.games") / "starters" / name).read_bytes()
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise GameError(f"{path}: the file exists and is left alone; choose another name") from None
    except OSError as error:
        raise GameError(f"{path}: cannot write the file: {error.strerror}") from None
