"""Field types for users' data, and the wording of what is wrong with it."""

import copy
import datetime
import functools
import inspect
import math
import numbers
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import FrozenInstanceError
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, cast

from pydantic_core import SchemaValidator, ValidationError, from_json

from instances.problem.clock import parse_clock
from instances.problem.limits import MAX_DEMAND, MAX_METRES, MAX_PRICE, MAX_SECONDS
from instances.problem.schema import REQUIRED, BeforeValidator, Declared, Field, validator_of
from instances.runtime.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 60
shown = _short.repr

_parse_clock = functools.lru_cache(maxsize=2**17)(parse_clock)  # a big timetable repeats its times many times over

_CAUSES = {
    "greater_than_equal": "must be at least {ge:,}",
    "greater_than": "must be more than {gt:,}",
    "less_than_equal": "must be at most {le:,}",
    "less_than": "must be less than {lt:,}",
    "int_from_float": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "string_type": "must be text",
    "string_too_short": "must hold some text",
    "tuple_type": "must be a list",
    "model_type": "must be an object with named keys",
    "literal_error": "must be {expected}",
}


def to_seconds(value: Any) -> int:
    """Return a time of day, given as text, a `datetime.time` or seconds after midnight, as seconds."""
    if isinstance(value, str):
        seconds = _parse_clock(value)
    elif isinstance(value, datetime.time):
        seconds = 3600 * value.hour + 60 * value.minute + value.second
    elif _is_integer(value) or (isinstance(value, float) and value.is_integer()):
        seconds = int(value)
    else:
        raise ValueError(f"{shown(value)} is not a time: write HH:MM:SS or HH:MM")
    if not 0 <= seconds <= MAX_SECONDS:
        raise ValueError(f"{shown(value)} is not between 0 and the limit of {MAX_SECONDS:,} s")
    return seconds


def to_id(value: Any) -> Any:
    """Return whole numbers as text, since tables often number their rows; anything else unchanged."""
    return value if isinstance(value, str) or not _is_integer(value) else str(value)


def _is_integer(value: Any) -> bool:
    return type(value) is int or (isinstance(value, numbers.Integral) and not isinstance(value, bool))


def no_flag(value: Any, wanted: str = "a number") -> Any:
    """Refuse True and False, which would pass for 1 and 0."""
    if isinstance(value, bool):
        raise ValueError(f"must be {wanted}, not {value}")
    return value


def cents(price: float) -> int:
    """Return a valid price in hundredths of the currency."""
    return round(100 * price)


def _whole_cents(value: Any) -> Any:
    """Refuse a price with over two decimals. Whatever is no number within the limit is left to the field's checks."""
    try:
        price = float(no_flag(value))
    except (TypeError, OverflowError):
        return value
    except ValueError:
        return no_flag(value)
    if abs(price) <= MAX_PRICE and cents(price) / 100 != price:
        raise ValueError(f"must have at most two decimals, not {shown(value)}")
    if math.isnan(price):
        raise ValueError("must be a number, not NaN")
    return value


def zero_if_null(value: Any) -> Any:
    """Let null stand for an absent key whose default is 0."""
    return 0 if value is None else value


Id = Annotated[str, Field(min_length=1), BeforeValidator(to_id)]
Text = Annotated[str, BeforeValidator(to_id)]
Seconds = Annotated[int, Field(ge=0, le=MAX_SECONDS), BeforeValidator(no_flag)]
Metres = Annotated[int, Field(ge=0, le=MAX_METRES), BeforeValidator(no_flag)]
Load = Annotated[int, Field(ge=0, le=MAX_DEMAND), BeforeValidator(no_flag)]
Period = Annotated[int, Field(ge=1, le=MAX_SECONDS), BeforeValidator(no_flag)]
Latitude = Annotated[float, Field(ge=-90, le=90), BeforeValidator(no_flag)]
Longitude = Annotated[float, Field(ge=-180, le=180), BeforeValidator(no_flag)]
Speed = Annotated[float, Field(ge=0.001, le=1000), BeforeValidator(no_flag)]
Price = Annotated[float, Field(ge=0, le=MAX_PRICE), BeforeValidator(_whole_cents)]
Clock = Annotated[int, BeforeValidator(to_seconds)]


class Record:
    """Immutable data that raises InputError, with the place and the cause, when it is built from bad values.

    A subclass declares its fields by annotations. Iterating gives each field's name and value. Records were
    released as pydantic's models, so they have the methods of those.
    """

    __slots__ = ("__dict__", "__weakref__", "_given")

    _given: tuple[str, ...]
    model_fields: ClassVar[dict[str, Declared]] = {}
    __signature__: ClassVar[inspect.Signature]
    _validator: ClassVar[SchemaValidator]

    def __init_subclass__(cls) -> None:
        own = {
            name: Declared(kind, vars(cls).get(name, REQUIRED)) for name, kind in inspect.get_annotations(cls).items()
        }
        cls.model_fields = cls.model_fields | own
        cls._validator = validator_of(cls.model_fields)
        cls.__signature__ = inspect.Signature([_keyword(*field) for field in cls.model_fields.items()])

    def __init__(self, /, **data: Any) -> None:
        try:
            vars(self).update(self._validator.validate_python(data))
        except ValidationError as error:
            raise InputError(explain(error, data, self.model_fields)) from None
        object.__setattr__(self, "_given", tuple(data))

    @classmethod
    def model_validate(cls, value: Any, **_: Any) -> Self:
        """Return a record as it is, or the one that a mapping describes."""
        if isinstance(value, cls):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"{_CAUSES['model_type']}, not {shown(value)}")
        return cls(**{str(key): item for key, item in value.items()})

    @classmethod
    def model_validate_json(cls, text: str | bytes, **_: Any) -> Self:
        """Return the record that a JSON object describes."""
        return cls.model_validate(from_json(text))

    @classmethod
    def model_construct(cls, _fields_set: Iterable[str] | None = None, **values: Any) -> Self:
        """Return a record with these values and the defaults. Nothing is validated."""
        record = object.__new__(cls)
        complete = {name: values.get(name, field.default) for name, field in cls.model_fields.items()}
        record.__setstate__((complete, tuple(values if _fields_set is None else _fields_set)))
        return record

    @classmethod
    def model_json_schema(cls, **options: Any) -> dict[str, Any]:
        """Return the JSON schema of the fields."""
        from instances.problem.pydantic_twin import twin_class

        return twin_class(cast("Any", cls)).model_json_schema(**options)

    @property
    def model_fields_set(self) -> set[str]:
        """The fields that were given."""
        return set(self._given)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Return a copy with some values replaced. Those are not validated."""
        record, update = object.__new__(type(self)), update or {}
        values = copy.deepcopy(vars(self)) if deep else vars(self)
        record.__setstate__(({**values, **update}, tuple({*self._given, *update})))
        return record

    def model_dump(self, **options: Any) -> dict[str, Any]:
        """Return the values by name, with a dict in place of each record. The options are pydantic's."""
        return self._twin().model_dump(**options)

    def model_dump_json(self, **options: Any) -> str:
        """Return the values as JSON. The options are pydantic's."""
        return self._twin().model_dump_json(**options)

    def _twin(self) -> "BaseModel":
        from instances.problem.pydantic_twin import twin_of

        twin: BaseModel = twin_of(self)
        return twin

    def __getstate__(self) -> tuple[dict[str, Any], tuple[str, ...]]:
        return vars(self), self._given

    def __setstate__(self, state: tuple[dict[str, Any], tuple[str, ...]]) -> None:
        values, given = state
        vars(self).update(values)
        object.__setattr__(self, "_given", given)

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return iter(vars(self).items())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __setattr__(self, name: str, value: Any) -> None:
        raise _FrozenError(f"{type(self).__name__} is frozen, so {name} cannot be set")

    def __delattr__(self, name: str) -> None:
        raise _FrozenError(f"{type(self).__name__} is frozen, so {name} cannot be deleted")

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        return iter(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.__repr_args__())})"


# The names of pydantic 1. Within the class they would hide `dict` and `copy`.
for _old, _new in {"dict": "model_dump", "json": "model_dump_json", "copy": "model_copy"}.items():
    setattr(Record, _old, getattr(Record, _new))


class _FrozenError(FrozenInstanceError, ValueError):
    """Callers may expect either."""


def _keyword(name: str, field: Declared) -> inspect.Parameter:
    default = inspect.Parameter.empty if field.default is REQUIRED else field.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)


def explain(error: ValidationError, data: Any, keys: Iterable[str] = ()) -> str:
    """Return the first fault as "customers[3] (id 'c4'): demand: must be at least 0, not -1"."""
    faults = error.errors(include_url=False)
    # A misspelt key also shows up as a missing one; the spelling is the cause.
    fault = next((fault for fault in faults if fault["type"] == "extra_forbidden"), faults[0])
    path, context = fault["loc"], fault.get("ctx", {})
    if fault["type"] == "extra_forbidden":
        path, cause = path[:-1], f"unknown key {shown(path[-1])}{suggestion(path[-1], keys)}"
    elif fault["type"] == "missing":
        path, cause = path[:-1], f"the key {path[-1]!r} is missing"
    elif fault["type"] == "value_error":
        cause = str(context["error"])
    else:
        bounds = {key: int(v) if isinstance(v, float) and v.is_integer() else v for key, v in context.items()}
        wording = _CAUSES[fault["type"]].format(**bounds) if fault["type"] in _CAUSES else fault["msg"].lower()
        cause = f"{wording}, not {shown(fault['input'])}"
    return ": ".join([*_places(path, data), cause])


def _places(path: tuple[int | str, ...], data: Any) -> list[str]:
    parts: list[str] = []
    for key in path:
        try:
            data = data[key]
        except (KeyError, IndexError, TypeError):
            data = None
        if isinstance(key, str) or not parts:
            parts.append(str(key))
        else:
            parts[-1] += (
                f"[{key}] (id {shown(data['id'])})" if isinstance(data, Mapping) and "id" in data else f"[{key}]"
            )
    return parts


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" if one of the choices is close to the word, and otherwise nothing."""
    import difflib  # only bad input pays for loading it

    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).strip().lower()[:100], by_lower_case, n=1, cutoff=0.7)
    return f"; did you mean {by_lower_case[close[0]]!r}?" if close else ""


def counted(number: int, noun: str) -> str:
    """Return "1 route" or "2 routes"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[str], most: int = 10) -> str:
    """Return names as "'a', 'b' and 7 more"."""
    every = list(names)
    return ", ".join(map(shown, every[:most])) + (f" and {len(every) - most:,} more" if len(every) > most else "")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place, such as a file's name, in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
