"""TOML or JSON text as plain tables and lists, within limits that are checked before parsing."""

import json
import re
import tomllib
from collections import Counter
from typing import Any

import numpy as np

from tisp.errors import GameError
from tisp.formats.text.source import MAX_NAME, brief, check_limit

MAX_NESTING = 32
MAX_KEYS = 300_000
MAX_TOML_VALUES = 1_000_000  # TOML parses slowly
MAX_JSON_VALUES = 4_000_000

# Each closing quote is optional, so that a scan never starts again inside an unclosed string.
_JSON_TEXT = r'"(?:[^"\\\n]++|\\.)*+"?'
_TOML_TEXT = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}|'
    r"'''(?:[^']++|'(?!''))*+'{0,5}|"
    rf"{_JSON_TEXT}|'[^'\n]*+'?|#.*+"
)
_TOML_KEY = r"(?m)^[ \t]*+\[\[?[\w. \t-]*+(?!,)|(?<![\w. \t-])[\w. \t-]*+="

# What a parser's own message does not explain: a pattern outside strings, and the advice for it.
_SLIPS = {
    "[“”‘’„]": 'use straight quotes ("), not curly ones',
    "\u00a0": "use ordinary spaces, not no-break ones",
    "```": "remove the ``` lines around the text",
    r"[=:\[,] *+(-?\d{1,20}/\d{1,20})": r'a fraction needs quotes: "\1"',
}
_TOML_SLIPS = {
    **_SLIPS,
    r"[{,] *+(-?\d{1,20}\.\d{1,20}) *+=": r'a name with a point needs quotes: "\1"',
}
_JSON_SLIPS = {
    **_SLIPS,
    r"//|/\*|#": "JSON has no comments",
    r",\s*+[\]}]": "JSON has no comma after a last entry",
}


def parse_toml(text: str) -> Any:
    """The document in a TOML text."""
    outline, keys = _outline(text, _TOML_TEXT, MAX_TOML_VALUES), 0
    for key in re.finditer(_TOML_KEY, outline):
        parts = key[0].count(".") + 1
        keys += parts
        check_limit(parts, MAX_NESTING, "levels of nesting")
        check_limit(len(key[0].strip()), MAX_NAME, "characters in one key")
        check_limit(keys, MAX_KEYS, "keys")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise GameError(f"not valid TOML: {error}{_hint(outline, _TOML_SLIPS)}") from None


def parse_json(text: str) -> Any:
    """The document in a JSON text, whose objects may not repeat a key."""
    outline = _outline(text, _JSON_TEXT, MAX_JSON_VALUES)
    check_limit(outline.count(":"), MAX_KEYS, "keys")
    try:
        document = json.loads(text, object_pairs_hook=_table)
        if re.search(r"\\u[dD]", text):
            json.dumps(document, ensure_ascii=False).encode()  # fails on half a surrogate pair
    except GameError:
        raise
    except ValueError as error:
        raise GameError(f"not valid JSON: {error}{_hint(outline, _JSON_SLIPS)}") from None
    return document


def subkey(key: str, part: str | int) -> str:
    """The key of an entry of a table or list, spelt as in TOML."""
    if isinstance(part, int):
        return f"{key}[{part}]"
    name = part if re.fullmatch(r"[\w-]+", part) else json.dumps(part, ensure_ascii=False)
    return f"{key}.{name}" if key else name


def _outline(text: str, strings: str, most_values: int) -> str:
    """The text with each string and comment cut to one letter, if its brackets are in bounds."""

    def cut(match: re.Match[str]) -> str:
        if not match[0].startswith("#"):
            check_limit(len(match[0]) - 2, MAX_NAME, "characters in one string")
        return "s"

    outline = re.sub(strings, cut, text)
    check_limit(sum(map(outline.count, "[{,")), most_values, "values")
    codes = np.frombuffer(outline.encode(), np.uint8)
    opens, closes = ((codes == ord(a)) | (codes == ord(b)) for a, b in ("[{", "]}"))
    depths = np.cumsum(np.where(opens[opens | closes], np.int8(1), np.int8(-1)), dtype=np.int32)
    check_limit(int(depths.max(initial=0)), MAX_NESTING, "levels of nesting")
    return outline


def _hint(outline: str, slips: dict[str, str]) -> str:
    for pattern, advice in slips.items():
        if slip := re.search(pattern, outline):
            return f"; {slip.expand(advice)}"
    return ""


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise GameError(f"the key {brief(repeated)} is repeated")
    return table
