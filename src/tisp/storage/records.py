"""Records as JSON, checked against a dataclass that lists their fields."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError


def dump(schema: type, source: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that the schema names."""
    record = schema(**{name: source[name] for name in schema.__annotations__})
    return dict(TypeAdapter(schema).dump_python(record, mode="json"))


def load(schema: type, data: object) -> dict[str, Any]:
    """The inverse of `dump`. Raises ValueError, naming the first field that does not fit."""
    try:
        return dict(vars(TypeAdapter(schema).validate_python(data)))
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
