"""TOML or JSON text as plain tables and lists, within limits that keep the parsers safe."""

import json
import re
import tomllib
from collections import Counter
from typing import Any

from tisp.errors import GameError
from tisp.formats.text import brief

MAX_NESTING = 32


def parse_toml(text: str) -> Any:
    """The document in a TOML text."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise GameError(f"not valid TOML: {error}") from None


def parse_json(text: str) -> Any:
    """The document in a JSON text, whose objects may not repeat a key."""
    try:
        return json.loads(text, object_pairs_hook=_table)
    except GameError:
        raise
    except (ValueError, RecursionError) as error:
        raise GameError(f"not valid JSON: {error}") from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise GameError(f"the key {brief(repeated)} is repeated")
    return table


def subkey(key: str, part: str | int) -> str:
    """The key of an entry of a table or list, spelt as in TOML."""
    if isinstance(part, int):
        return f"{key}[{part}]"
    name = part if re.fullmatch(r"[\w-]+", part) else json.dumps(part, ensure_ascii=False)
    return f"{key}.{name}" if key else name
