"""The warnings of an import as sentences, which its instance carries to readers who never saw the account."""

import re
from collections.abc import Sequence
from pathlib import Path

from instances.problem.notes import IMPORT_NOTE

_DEED = re.compile(r"(\w+ed|did|found|gave|kept|left|put|read|took) ")
_SHARE = re.compile(r"(?P<state>[^:]+): (?P<share>[\d,]+ of [\d,]+ \w+)(?P<rest>.*)", re.DOTALL)
_FINDING = re.compile(r"no \w+ column, |[\d,]+ ways? cut ")


def as_notes(warnings: Sequence[str], files: Sequence[Path]) -> list[str]:
    """Return a sentence for each warning. It names a file without its folder, which means nothing elsewhere."""
    notes = []
    for warning in warnings:
        source, phrase = _source_and_phrase(warning, files)
        place = f" of {source}," if "," in source else f" of {source}" if source else ""
        notes.append(f"{IMPORT_NOTE}{place} {_predicate(phrase)}.")
    return notes


def _source_and_phrase(warning: str, files: Sequence[Path]) -> tuple[str, str]:
    for path in files:
        if found := re.match(rf"{re.escape(str(path))}((?:, [^:]*)?): ", warning):
            return path.name + found[1], warning[found.end() :]
    return "", warning


def _predicate(phrase: str) -> str:
    """Return what follows "The import" in a sentence. A phrase is a share of things, a deed, a finding, or a clause."""
    if share := _SHARE.fullmatch(phrase):
        return "found {share} {state}{rest}".format(**share.groupdict())
    if _DEED.match(phrase):
        return phrase
    return f"found {phrase}" if _FINDING.match(phrase) else f"warned that {phrase}"
