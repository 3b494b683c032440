"""A record as a model of pydantic, which has the methods that records seldom need. Loading it is slow."""

import functools
from typing import Annotated, Any, Literal, Optional, get_args, get_origin

import pydantic

from instances.problem.schema import REQUIRED, DependentValidator, Field, PlainValidator


def _is_a_record(kind: Any) -> bool:
    return isinstance(kind, type) and hasattr(kind, "model_fields")


@functools.cache
def twin_class(kind: Any) -> type[pydantic.BaseModel]:
    """Return a model with the fields of a class of records. It describes and dumps them, and is never validated."""
    fields: dict[str, Any] = {
        name: (_twin_annotation(annotation), ... if default is REQUIRED else twin_of(default))
        for name, (annotation, default) in kind.model_fields.items()
    }
    config = pydantic.ConfigDict(extra="forbid")
    model: type[pydantic.BaseModel] = pydantic.create_model(kind.__name__, __config__=config, **fields)
    return model


def twin_of(value: Any) -> Any:
    """Return a value with a model in place of each record."""
    kind: Any = type(value)
    if _is_a_record(kind):
        values = {name: twin_of(item) for name, item in value}
        return twin_class(kind).model_construct(value.model_fields_set, **values)
    return tuple(map(twin_of, value)) if kind is tuple else value


def _twin_annotation(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        kind, *marks = arguments
        if isinstance(marks[-1], PlainValidator | DependentValidator):
            return Any
        constraints: dict[str, Any] = {}
        for mark in marks:
            constraints |= mark.constraints if isinstance(mark, Field) else {}
        return Annotated[_twin_annotation(kind), pydantic.Field(**constraints)]
    if origin in (tuple, list, dict):
        return origin[tuple(map(_twin_annotation, arguments))]
    if origin not in (None, Literal):  # the only unions are those with None
        (kind,) = (each for each in arguments if each is not type(None))
        return Optional[_twin_annotation(kind)]  # noqa: UP045
    return twin_class(annotation) if _is_a_record(annotation) else annotation
