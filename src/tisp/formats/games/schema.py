"""The keys of a game file. What depends on the players' types and actions is checked later."""

from functools import reduce
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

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

Quantity = Annotated[Any, BeforeValidator(lambda v: v if isinstance(v, str) else number(v))]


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
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise unknown("key", key, known)
        return table


class GameTable(_Table):
    name: str | None = None
    horizon: Quantity
    discount: Quantity = 1.0
    start: Any = None
    zero_sum: bool = False
    payoffs: str | None = None
    parameters: dict[str, Any] = Field(default_factory=dict)
    prior: dict[str, Any] | None = None
    players: list[Any]
    states: dict[str, Any]


class PlayerTable(_Table):
    name: str
    actions: Any = None
    types: Any = None


class StateTable(_Table):
    like: str | None = None
    turn: Any = None
    actions: dict[str, Any] | None = None
    allowed: dict[str, Any] | None = None
    hidden: list[Any] = Field(default_factory=list)
    payoffs: Any = None
    formula: dict[str, Any] | None = None
    next: Any = None
    becomes: dict[str, Any] | None = None


class RangeTable(_Table):
    first: Any = Field(alias="from")
    to: Any
    step: Any = 1
