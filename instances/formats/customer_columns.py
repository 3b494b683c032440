"""Which column of a sheet gives what: by its title, or by the user's choice."""

import itertools
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from instances.formats.cells import as_degrees, unit_seconds
from instances.formats.price_cells import CURRENCIES
from instances.formats.spreadsheet.grid import SheetRow, column_letters
from instances.formats.weight_cells import UNITS
from instances.problem.validation import listed, shown, suggestion
from instances.runtime.errors import InputError

_CUSTOMER_NUMBERS = "customerid clientid customerno customernumber"
_WEIGHTS = "grossweight totalweight orderweight weight bruttogewicht gewicht poids peso paino vikt kg netweight"
_CONTAINERS = "totes crates boxes cartons pieces colli"  # only ever offered in place of another column
# Titles without case, accents, spaces, punctuation or units. Of two for one field, the earlier here counts.
_TITLES = {
    "id": f"id {_CUSTOMER_NUMBERS} orderid orderno code ref reference ordernumber",
    "name": "name customername clientname customer client label",
    "address": "address streetaddress deliveryaddress",
    "lat": "lat latitude latitud latitudine breitengrad y",
    "lon": "lon lng long longitude longitud longitudine langengrad x",
    "demand": f"demand demanda quantity qty parcels packages load units {_WEIGHTS} {_CONTAINERS}",
    "service": "service servicetime serviceduration stoptime dwell dwelltime duration",
    "skip_price": "skipprice courierprice couriercost courierfee courierrate couriercharge skipcost kurierpreis "
    "kurierkosten prixcoursier prezzocorriere costocorriere preciomensajero koeriersprijs",
    "opening_hours": "openinghours openingtimes openhours hours businesshours storehours hoursofoperation "
    "offnungszeiten oeffnungszeiten offnungszeit horario horarios horariodeapertura horariodeatencion "
    "horariodefuncionamento orario orari orariodiapertura oraridiapertura horaires horairesdouverture "
    "heuresdouverture openingstijden aukioloajat aukioloaika oppettider",
    "window": "window windows timewindow timewindows deliverywindow deliveryhours receivinghours slot timeslot "
    "deliveryslot zeitfenster lieferfenster lieferzeitfenster ventanahoraria franjahoraria horariodeentrega "
    "janeladeentrega fasciaoraria creneau plagehoraire tijdvenster aikaikkuna",
    "earliest": "earliest earliesttime earliestarrival earliestdelivery earlieststart notbefore deliverafter readytime "
    "windowstart timewindowstart twstart timefrom fromtime open opens openfrom opensat opentime openingtime "
    "fruhestens fruehestens apertura abertura ouverture",
    "latest": "latest latesttime latestarrival latestdelivery lateststart notafter duetime "
    "windowend timewindowend twend timeto totime close closes openuntil closesat closetime closingtime "
    "spatestens spaetestens cierre chiusura fechamento fermeture",
    "deadline": "deadline deliverby deliverbefore deliverydeadline dueby frist lieferfrist lieferungbis horalimite "
    "entregarantesde prazo prazodeentrega scadenza consegnaentro heurelimite",
}
TIME_FIELDS = ("opening_hours", "window", "earliest", "latest", "deadline")
_FIELD = {word: (field, rank) for field, words in _TITLES.items() for rank, word in enumerate(words.split())}
_WEIGHT_MEANINGS = {_FIELD[word] for word in _WEIGHTS.split()}
_CONTAINER_MEANINGS = {_FIELD[word] for word in _CONTAINERS.split()}
_SERVICE_UNITS = {"service_min": 60, "service_s": 1}
_CENTS = ("cent", "cents", "ct", "pence")
_LONGEST_TITLE = 200


@dataclass(frozen=True)
class Choices:
    """The titles that the user gave to fields. An empty title means that no column gives the field."""

    titles: dict[str, str]
    service_unit_s: int | None = None


def parse_choices(columns: Mapping[str, str | None] | None) -> Choices:
    """Check the `columns` of `import_city`."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns: must be a mapping such as {{'id': 'Order no'}}, not {shown(columns)}")
    titles: dict[str, str] = {}
    unit_s = None
    for given, title in (columns or {}).items():
        key = str(given).strip().lower()
        field = "service" if key in _SERVICE_UNITS else key
        if field not in _TITLES:
            keys = [*_TITLES, *_SERVICE_UNITS]
            raise InputError(f"--column: {shown(given)} is not one of {', '.join(keys)}{suggestion(given, keys)}")
        if field in titles:
            raise InputError(f"--column: the {field} is given twice")
        titles[field] = "" if title is None else str(title).strip()
        if field in ("lat", "lon") and not titles[field]:
            raise InputError(f"--column: {field} needs a column")
        unit_s = _SERVICE_UNITS.get(key, unit_s)
    return Choices(titles, unit_s)


def is_header(row: SheetRow, choices: Choices) -> bool:
    """Tell whether a row has the titles of a latitude and a longitude."""
    return all(has_title(row, field, choices) for field in ("lat", "lon"))


def has_title(row: SheetRow, field: str, choices: Choices) -> bool:
    """Tell whether a row has a title for the latitude or the longitude, and not a number in its place."""
    titles = row.texts
    if field not in choices.titles:
        return any(_meaning(title)[0] == field for title in titles if title)
    return any(titles[k] and as_degrees(row.cells[k]) is None for k in _called(choices.titles[field], titles))


class Header:
    """The titles of a table, and the columns that could give each field, the likeliest first."""

    def __init__(self, source: str, row: SheetRow, choices: Choices) -> None:
        self.where = f"{source}, row {row.number}"
        self.number = row.number
        self.titles = row.texts
        self.width = max(k for k, title in enumerate(self.titles) if title) + 1
        self.candidates = {field: [self._chosen(field, title)] for field, title in choices.titles.items() if title}
        if self.candidates.get("lat", "lat") == self.candidates.get("lon"):
            raise InputError(f"{self.where}: latitude and longitude need a column each")
        self._recognise(choices)
        if "name" not in self.candidates and "name" not in choices.titles and "address" in self.candidates:
            self.candidates["name"] = self.candidates["address"][:1]
        self.columns = {field: columns[0] for field, columns in self.candidates.items()}
        for field in ("lat", "lon"):
            if field not in self.columns:
                raise InputError(f"{self.where}: no column is left for {field}; name one with --column {field}=TITLE")
        self.service_unit_s = self._service_unit_s(choices)
        demand_title = self._title_of("demand")
        self.weight_unit = _weight_unit(demand_title)
        self.has_weights = self.weight_unit is not None or _meaning(demand_title) in _WEIGHT_MEANINGS
        self._refuse_counted_times()
        self._refuse_cents()

    def name(self, column: int) -> str:
        """Return a column's title in quotes, with its letter if the title does not tell it apart."""
        title = self.titles[column] if column < len(self.titles) else ""
        if not title:
            return f"{column_letters(column)} (no title)"
        return shown(title) if self.titles.count(title) == 1 else f"{shown(title)} ({column_letters(column)})"

    def flag(self, field: str, column: int) -> str:
        """Return the flag that takes a column for a field."""
        title = " ".join(self.titles[column].split()) if column < len(self.titles) else ""
        if len(title) > 60 or not title.isprintable() or '"' in title or _called(title, self.titles) != [column]:
            title = f"column {column_letters(column)}"
        return f'--column {field}="{title}"'

    def is_repeated_by(self, row: SheetRow) -> bool:
        """Tell whether a row has the same titles in the same places."""
        pairs = itertools.zip_longest(row.texts, self.titles, fillvalue="")
        return all(_folded(text) == _folded(title) for text, title in pairs)

    def id_columns(self) -> dict[str, int]:
        """Return the columns that could give the id, by a name that is the same on every sheet."""
        return {_bare(self.name(column)): column for column in self.candidates.get("id", ())}

    def customer_number_columns(self) -> list[int]:
        """Return the columns that number the customers, and not their orders."""
        meanings = {_FIELD[word] for word in _CUSTOMER_NUMBERS.split()}
        return [column for column, title in enumerate(self.titles) if _meaning(title) in meanings]

    def _title_of(self, field: str) -> str:
        column = self.columns.get(field, len(self.titles))
        return self.titles[column] if column < len(self.titles) else ""

    def _chosen(self, field: str, title: str) -> int:
        columns = _called(title, self.titles)
        if not columns:
            titles = [title for title in self.titles if title]
            hint = suggestion(title, titles) or f"; the columns are {listed(titles, 20)}"
            raise InputError(f"{self.where}: no column is called {shown(title)}, for the {field}{hint}")
        if len(columns) > 1:
            raise self._tie(field, *columns[:2])
        return columns[0]

    def _recognise(self, choices: Choices) -> None:
        """Add the columns whose titles are known. One that the user gave to a field gives no other number."""
        chosen = {columns[0] for columns in self.candidates.values()}
        meanings = [_meaning(title) for title in self.titles]
        for field in _TITLES:
            if field in choices.titles:
                continue
            ranked = sorted(
                (rank, column)
                for column, (meaning, rank) in enumerate(meanings)
                if meaning == field and (column not in chosen or field in ("name", "address"))
            )
            if ranked and (field, ranked[0][0]) in _CONTAINER_MEANINGS:
                continue
            # To pass over one of two columns of times would be to drop a rule.
            if len(ranked) > 1 and (ranked[0][0] == ranked[1][0] or field in TIME_FIELDS) and field != "address":
                raise self._tie(field, ranked[0][1], ranked[1][1])
            if ranked:
                self.candidates[field] = [column for _, column in ranked]

    def _tie(self, field: str, first: int, second: int) -> InputError:
        both = f"both {self.name(first)} and {self.name(second)} give the {field}"
        return InputError(f"{self.where}: {both}; pick one, as with {self.flag(field, first)}")

    def _refuse_counted_times(self) -> None:
        """Under "Earliest (min)", a 15 is not 15:00."""
        for field in TIME_FIELDS:
            column = self.columns.get(field)
            if column is not None and re.search(
                r"[(\[] ?(s|secs?|seconds|mins?|minutes)\b", _ascii(self.titles[column])
            ):
                cause = f"counts minutes or seconds, but the {field} must be in times of day"
                raise InputError(f"{self.where}: column {self.name(column)} {cause}; --column {field}= leaves it out")

    def _refuse_cents(self) -> None:
        """Under "Courier price (cents)", a 750 is not 750.00."""
        column = self.columns.get("skip_price")
        if column is None or column >= len(self.titles):
            return
        if set(_CENTS) & set(re.findall("[a-z]+", _ascii(self.titles[column]))) or "¢" in self.titles[column]:
            cause = "counts cents, but prices must be in the currency, such as 7.50"
            raise InputError(f"{self.where}: column {self.name(column)} {cause}; --column skip_price= leaves it out")

    def _service_unit_s(self, choices: Choices) -> int | None:
        if "service" not in self.columns:
            return None
        column = self.columns["service"]
        stated = _unit_s(self.titles[column]) if column < len(self.titles) else None
        if stated and choices.service_unit_s and stated != choices.service_unit_s:
            raise InputError(f"{self.where}: column {self.name(column)} states another unit than --column does")
        return stated or choices.service_unit_s


def _called(wanted: str, titles: list[str]) -> list[int]:
    """Return the columns with a title, by the strictest comparison that finds any. "column C" is the third."""
    for spelling in (str, _folded, _bare):
        key = spelling(wanted)
        if key and (found := [k for k, title in enumerate(titles) if spelling(title) == key]):
            return found
    if wanted.lower().startswith("column "):
        return [k for k in range(len(titles)) if _folded(wanted) == f"column {column_letters(k).lower()}"]
    return []


def _folded(title: str) -> str:
    """Return a title without case or line breaks."""
    return " ".join(title[:_LONGEST_TITLE].casefold().split())


def _bare(title: str) -> str:
    """Return a title's letters and digits, in any script."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", _folded(title))))


def _ascii(title: str) -> str:
    return unicodedata.normalize("NFKD", title[:_LONGEST_TITLE]).encode("ascii", "ignore").decode().lower()


def _stem(title: str) -> str:
    """Return a title's plain letters and digits, up to any remark in brackets."""
    return "".join(re.findall("[a-z0-9]+", re.split(r"[(\[]", _ascii(title))[0]))


def _meaning(title: str) -> tuple[str | None, int]:
    """Return a title's field, and its rank among that field's titles."""
    stem = _stem(title)
    for spelling in (_stem(title.replace("#", "no")), stem):  # "Order #" is an order's number
        if spelling in _FIELD:
            return _FIELD[spelling]
    for known, (field, rank) in _FIELD.items():
        if stem.startswith(known):
            rest = stem.removeprefix(known)
            if field == "service" and unit_seconds(rest.removeprefix("in")):
                return field, rank
            if (field, rank) in _WEIGHT_MEANINGS and rest.removeprefix("in") in UNITS:
                return field, rank
            if field == "skip_price" and rest.removeprefix("in") in (*CURRENCIES, *_CENTS):
                return field, rank
            if field in ("lat", "lon") and rest in ("deg", "degrees", "dd", "wgs84"):
                return field, rank
    return None, 0


def _weight_unit(title: str) -> str | None:
    """Return the unit of weight in which a title counts. "Parcels (up to 5 kg)" counts in none."""
    folded = _folded(title)
    if re.search(r"\d|\bper\b", folded):
        return None
    words = re.findall(r"[(\[] ?(?:in )?([^\W_]+)\.? ?[)\]]", folded)
    # One letter at the end is a unit only after a word for weight.
    words += [word for word in re.findall(r"[^\W_]+", folded)[-1:] if len(word) > 1]
    stem = _stem(title)
    words += [stem.removeprefix(known).removeprefix("in") for known in _WEIGHTS.split() if stem.startswith(known)]
    units = {UNITS[word] for word in words if word in UNITS}
    return units.pop() if len(units) == 1 else None


def _unit_s(title: str) -> int | None:
    """Return the seconds in the unit of time that a title states, if it states exactly one."""
    spelt = re.sub(r"\w+(:\w+)+|'s\b", " ", _ascii(title))  # neither "h:mm" nor "driver's" is a unit
    words = re.findall("[a-z]+", spelt)
    stem = _stem(title)
    words += [stem.removeprefix(known).removeprefix("in") for known in _TITLES["service"].split()]
    units = set(filter(None, map(unit_seconds, words)))
    return units.pop() if len(units) == 1 else None
