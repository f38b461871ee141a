"""The keys of a game file. What depends on the players' types and actions is checked later."""

from functools import reduce
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from tisp.errors import GameError, unknown
from tisp.formats.text.document import subkey
from tisp.formats.text.numerals import number
from tisp.formats.text.source import brief

_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "list_type": "a list",
    "model_type": "a table",
    "string_type": "text in quotes",
}

Number = Annotated[float, BeforeValidator(number)]


class _Table(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    @classmethod
    def at(cls, key: str, table: Any) -> Self:
        """The table found at `key`, or an error that names its first wrong key."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            fault = error.errors(include_url=False)[0]
        if fault["type"] == "missing":
            cause = "this key is required"
        elif fault["type"] in _EXPECTED:
            cause = f"expected {_EXPECTED[fault['type']]}, got {brief(fault['input'])}"
        else:
            cause = str(fault.get("ctx", {}).get("error", fault["msg"]))
        key = reduce(subkey, fault["loc"], key)
        raise GameError(f"{key}: {cause}" if key else cause)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        return table


class GameTable(_Table):
    name: str | None = None
    horizon: Number
    discount: Number = 1.0
    start: Any = None
    zero_sum: bool = False
    payoffs: str | None = None
    players: list[Any]
    states: dict[str, Any]


class PlayerTable(_Table):
    name: str
    actions: list[Any]
    types: dict[str, Any] | None = None


class StateTable(_Table):
    actions: dict[str, Any] | None = None
    payoffs: Any = None
    next: Any = None
