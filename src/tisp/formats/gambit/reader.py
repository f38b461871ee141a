"""A game from a Gambit .efg file."""

from pathlib import Path

from tisp.formats.gambit.deal import Private
from tisp.formats.gambit.parser import parse_efg
from tisp.formats.gambit.private import private_game
from tisp.formats.gambit.public import public_game
from tisp.formats.text.source import read_text
from tisp.model.game import Game


def read_efg(path: Path) -> Game:
    """The game of the file's tree, with fixed types and public moves if it can be written so."""
    tree = parse_efg(read_text(path))
    name = tree.title if tree.title.strip() else path.stem
    try:
        return public_game(tree, name)
    except Private:
        return private_game(tree, name)
