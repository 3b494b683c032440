"""Finds installed fonts for the characters that Matplotlib's own font lacks."""

import contextlib
import dataclasses
import functools
import unicodedata
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, FontProperties

_LAYS_OUT_RIGHT_TO_LEFT = matplotlib.__version_info__ >= (3, 11)
_REGULAR = 400


def font_for(text: str, base: FontProperties) -> tuple[FontProperties, set[str]]:
    """Return `base` followed by as many fallback families as the text needs, and the characters that none can draw."""
    font = base.copy()
    backwards = {c for c in text if unicodedata.bidirectional(c) in ("R", "AL") and not _LAYS_OUT_RIGHT_TO_LEFT}
    missing = set(text) - backwards - _drawn_by(font_manager.findfont(base), set(text))
    candidates = [(face, _drawn_by(face.fname, missing)) for face in _installed_faces()] if missing else []
    # The widest cover comes first, so that a name is in one style if it can be.
    for face, cover in sorted(candidates, key=lambda candidate: -len(candidate[1])):
        if cover & missing:
            _offer_in_weight(face, _weight(base.get_weight()))
            font.set_family([*font.get_family(), face.name])
            missing -= cover
    return font, missing | backwards


def _drawn_by(path: str, characters: set[str]) -> set[str]:
    try:
        face = font_manager.get_font(path)
    except (OSError, RuntimeError):  # removed or damaged since it was listed
        return set()
    return {c for c in characters if face.get_char_index(ord(c))}


@functools.cache
def _installed_faces() -> list[FontEntry]:
    """Return the most regular face of each family, sans-serif ones first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, on its first use, and so misses one that was installed on our advice.
    for path in set(font_manager.findSystemFonts()) - {face.fname for face in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # damaged, or made of bitmaps
            manager.addfont(path)
    faces: dict[str, FontEntry] = {}
    for face in sorted(filter(_is_for_text, manager.ttflist), key=_distance_from_regular):
        faces.setdefault(face.name, face)
    return sorted(faces.values(), key=lambda face: ("Sans" not in face.name, "Mono" in face.name, face.name))


def _is_for_text(face: FontEntry) -> bool:
    """Matplotlib's other fonts are for mathematics. A "last resort" font has every character, but only as a box."""
    bundled = Path(face.fname).is_relative_to(matplotlib.get_data_path())
    return not bundled and "lastresort" not in face.name.replace(" ", "").lower()


def _distance_from_regular(face: FontEntry) -> tuple[bool, bool, int]:
    return face.style != "normal", face.stretch != "normal", abs(_weight(face.weight) - _REGULAR)


def _weight(weight: str | int) -> int:
    return font_manager.weight_dict[weight] if isinstance(weight, str) else weight


def _offer_in_weight(face: FontEntry, weight: int) -> None:
    """Many fonts come in one weight only, and Matplotlib warns whenever it is asked for another."""
    listed = font_manager.fontManager.ttflist
    if not any(other.name == face.name and _weight(other.weight) == weight for other in listed):
        listed.append(dataclasses.replace(face, weight=weight))
