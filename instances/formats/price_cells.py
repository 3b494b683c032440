"""Prices as people type them and as spreadsheets save them. Where a spelling has two meanings, a ValueError says so."""

import re
from typing import NamedTuple

from instances.formats.cells import has_doubtful_mark, parse_text, without_thousands_marks
from instances.formats.spreadsheet.grid import Cell, Number
from instances.problem.limits import MAX_PRICE
from instances.problem.validation import shown

# Each spelling of a currency, in lower case, with one sign for those that may mean the same.
CURRENCIES = {
    spelling: spellings.split()[0]
    for spellings in (
        *("€ eur euro euros", "£ gbp", "¥ ￥ 円 元 jpy cny", "chf fr sfr", "kr sek nok dkk isk", "zł zl pln", "kč czk"),
        *("$ us$ r$ a$ c$ ca$ mx$ nz$ hk$ s$ usd brl aud cad mxn nzd hkd sgd ars clp cop", "₹ rs inr", "₩ krw"),
        *("ft huf", "lei ron", "₺ tl try", "₽ rub", "₴ uah", "₪ ils", "r zar"),
    )
    for spelling in spellings.split()
}
_AROUND_THE_NUMBER = re.compile(r"([^\d.,]*(?:(?<=[^\W\d])\.)?)(.*?)([^\d]*)", re.DOTALL)
_PLAIN = re.compile(r"(\d+([.,]\d+)?|[.,]\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2014\u2019\u202f\u2009", "---'  ")
_TRUSTED_DIGITS = 13  # a spreadsheet's sums are off in the last of their 15 to 17


class TypedPrice(NamedTuple):
    """A price, and its currency's sign if the cell has one."""

    amount: float
    currency: str | None


def parse_price(cell: Cell) -> TypedPrice | None:
    """Return the price in a cell such as 7.5, "7,50 €" or "$1,200.00"; None if the cell is empty."""
    if cell == "":
        return None
    text = parse_text(cell).lstrip("'").translate(_PLAIN_SIGNS)
    parts = _AROUND_THE_NUMBER.fullmatch(text)
    assert parts is not None, "each of its parts may be empty"
    before, digits, after = parts.groups()
    if not digits:
        raise ValueError(f"{shown(text)} is not a price; write 0 if it is free, and nothing if there is no courier")
    if "-" in before or "(" in before:
        raise ValueError(f"{shown(text)} is negative")
    words = [word for part in (before, re.sub(r"^[.,]-*", "", after)) if (word := part.strip(" .").lower())]
    if len(words) > 1 or (words and words[0] not in CURRENCIES):
        raise ValueError(f"{shown(text)} is not a price in a known currency; write the number alone, such as 7.50")
    amount = cell.value if isinstance(cell, Number) else _number(digits.strip(), text)
    if amount > MAX_PRICE:
        raise ValueError(f"{shown(text)} is over the limit of {MAX_PRICE:,}")
    amount = float(f"{amount:.{_TRUSTED_DIGITS}g}")
    if round(amount, 2) != amount:
        raise ValueError(f"{amount:.{_TRUSTED_DIGITS}g} has more than two decimals; round it to whole cents")
    return TypedPrice(amount, CURRENCIES[words[0]] if words else None)


def _number(digits: str, text: str) -> float:
    if has_doubtful_mark(digits):
        raise ValueError(f"{shown(text)} may have a decimal mark or a thousands mark; write it with two decimals")
    digits = without_thousands_marks(digits)
    if not _PLAIN.fullmatch(digits):
        raise ValueError(f"{shown(text)} is not a price; write one number, such as 7.50")
    return float(digits.replace(",", "."))
