"""What Gambit's formats share: the prologue, labels, numbers and lists in braces."""

import re
from collections.abc import Iterator
from urllib.parse import unquote

from tisp.errors import GameError
from tisp.formats.text.numerals import number
from tisp.formats.text.source import brief, check_limit

MAX_BRANCHES = 10_000

_QUOTED = r'"((?:[^"\\]++|\\"?)*+)("?)'
_TOKEN = re.compile(rf'{_QUOTED}|[{{}}]|[^\s{{}}",]++')


class Tokens:
    """A cursor on a file's text. Commas count as spaces."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _TOKEN.finditer(text)
        self.token = next(self.tokens, None)
        self.counted, self.lines, self.position = 0, 1, 0
        self.encoded = False

    def prologue(self, kind: str, version: str) -> tuple[str, list[str]]:
        """The title, and the labels of the two players."""
        self.word(kind)
        self.word(version)
        self.word("R", "D")
        title, players = self.label(), [self.label() for _ in self.braces()]
        if len(players) != 2:
            raise GameError(f"expected two players, got {len(players)}")
        return title, players

    def braces(self, most: int = MAX_BRANCHES) -> Iterator[None]:
        """Yields once for each entry of a list, which the caller then reads."""
        self.word("{")
        entries = 0
        while not self.at("}"):
            check_limit(entries := entries + 1, most, "entries in one list")
            yield
        self.word("}")

    def word(self, *choices: str) -> str:
        if self.token is not None and self.token[0] in choices:
            return self.take("")[0]
        expected = " or ".join(map(repr, choices))
        raise GameError(f"expected {expected}, got {brief(self.take(expected)[0])}")

    def whole(self, what: str) -> int:
        if not (digits := self.take(what)[0]).isdecimal() or len(digits) > 18:
            raise GameError(f"expected {what}, got {brief(digits)}")
        return int(digits)

    def number(self) -> float:
        return number(self.take("a number")[0])

    def label(self) -> str:
        token = self.take("a label")
        if token[1] is None:
            raise GameError(f"expected a label in double quotes, got {brief(token[0])}")
        if not token[2]:
            raise GameError("a quote is not closed")
        label = token[1].replace('\\"', '"')
        return unquote(label) if self.encoded else label

    def optional_label(self) -> str | None:
        return self.label() if self.token is not None and self.token[1] is not None else None

    def at(self, word: str) -> bool:
        return self.token is not None and self.token[0] == word

    def take(self, expected: str) -> re.Match[str]:
        if (token := self.token) is None:
            raise GameError(f"expected {expected}, but the file ends")
        self.position, self.token = token.start(), next(self.tokens, None)
        return token

    def line(self) -> int:
        """The line of the last token taken."""
        self.lines += self.text.count("\n", self.counted, self.position)
        self.counted = self.position
        return self.lines
