"""Road profiles in UMTRI's ERD format, whose header holds the units."""

from __future__ import annotations

import numpy as np

from ..._errors import InputError
from .cells import numbers_in
from .columns import Table
from .headings import Heading

_EXPORT = "Export the profile as CSV."
_ERD_TEXT = 5  # the code for numbers as text, with the channels of a sample side by side
_ERD_FIELD = 8  # characters of a keyword, a short name or a unit


def erd_table(text: str) -> Table | None:
    """The channels, so that they keep their numbers, and after them the distance or time.

    None for a text that is no ERD file, whatever the file is called.
    """
    if not text[:4000].lstrip().upper().startswith("ERDFILE"):
        return None
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    end = next((index for index, (_, line) in enumerate(lines) if line.strip().upper() == "END"), 0)
    sizes = numbers_in(lines[1:2]) if end > 1 else np.empty(0)
    if len(sizes) < 6 or not np.isfinite(sizes).all() or not 1 <= sizes[0] <= 1000:
        raise InputError(f"is an ERD file whose header lacks its line of sizes, or END. {_EXPORT}")
    channels, samples, step = int(sizes[0]), int(sizes[1]), sizes[5]
    if sizes[4] != _ERD_TEXT:
        raise InputError(f"is an ERD file with binary data, or one channel after another. {_EXPORT}")
    keys = {line[:_ERD_FIELD].strip().upper(): (at, line[_ERD_FIELD:]) for at, line in lines[2:end]}
    for key, neutral in (("GAIN", 1), ("OFFSET", 0)):
        if key in keys and (numbers_in([keys[key]]) != neutral).any():
            raise InputError(f"is an ERD file with a {key}, which is not applied. {_EXPORT}")
    values = numbers_in(lines[end + 1 :])
    if not len(values) or len(values) % channels or (samples >= 0 and len(values) != samples * channels):
        raise InputError(
            f"is an ERD file of {samples:,} samples in {channels} channels, but holds {len(values):,} "
            "numbers. Get an intact copy."
        )
    names, units = (_fields(keys.get(key, (0, ""))[1], channels) for key in ("SHORTNAM", "UNITSNAM"))
    label, unit = (keys.get(key, (0, ""))[1].strip() for key in ("XLABEL", "XUNITS"))
    is_time = "time" in label.casefold() or Heading("", "", unit).measures("s")
    axis = "time" if is_time else "distance"
    start = numbers_in([keys["XSTART"]])[:1].sum() if "XSTART" in keys else 0.0
    return Table(
        [*map(Heading, names, names, units), Heading(axis, axis, unit)],
        [*values.reshape(-1, channels).T, start + step * np.arange(len(values) // channels)],
        has_title=True,
        format="ERD",
    )


def _fields(text: str, count: int) -> list[str]:
    if len(words := text.split()) == count:
        return words
    return [text[index * _ERD_FIELD :][:_ERD_FIELD].strip() for index in range(count)]
