"""Saving a flowsheet as TOML, and loading it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from typing import Any

from flowsim.errors import DataWarning, SpecificationError, collected_extrapolations
from flowsim.model.network import Network
from flowsim.storage import documents
from flowsim.storage.building import SECTIONS, AnyNetwork, build_flowsheet, check_names
from flowsim.storage.decoding import Decoder
from flowsim.storage.describing import flowsheet_data
from flowsim.storage.encoding import Encoder
from flowsim.storage.known_types import Types
from flowsim.storage.places import in_file, texts, under, with_keys
from flowsim.support.reading import only_files_beside
from flowsim.support.writing import checked_path, checked_suffix, replace_file


def save_flowsheet(flowsheet: Network[Any], kind: type[Network[Any]], path: str | os.PathLike[str]) -> None:
    """Nothing is written that does not load again, as a `kind`."""
    file = checked_suffix(path, ".toml", "a flowsheet")
    with in_file(f"cannot save {file}"):
        encoder = Encoder()
        data = flowsheet_data(flowsheet, encoder)
        own = {"own_types": encoder.own_types} if encoder.own_types else {}
        text = documents.as_toml({"format": documents.FORMAT, **own, **data})
        content = documents.encoded(text, documents.MOST_TOML_BYTES)
        with collected_extrapolations():
            _read(kind, text, encoder.types.values())
    replace_file(file, content)


def load_flowsheet(kind: type[AnyNetwork], path: str | os.PathLike[str], types: Iterable[type]) -> AnyNetwork:
    file = checked_path(path)
    with in_file(str(file)):
        text = documents.read_text(file, documents.MOST_TOML_BYTES)
    with in_file(str(file), text), only_files_beside(file):
        return _read(kind, text, types)


def _read(kind: type[AnyNetwork], text: str, types: Iterable[type]) -> AnyNetwork:
    data = with_keys(documents.from_toml(text), ("format",), ("thermo", "own_types", *SECTIONS))
    if not isinstance(data.get("thermo"), dict):
        raise SpecificationError('it needs a section [thermo], with a line like type = "Pitzer"')
    with under("own_types"):
        own = texts(data.get("own_types", []))
    flowsheet = build_flowsheet(kind, data, Decoder(Types(types, own)))
    check_names(flowsheet)
    used = {unit.get("thermo") for unit in data.get("units", {}).values()}
    for name in (name for name in data.get("packages", ()) if name not in used):
        warnings.warn(f"no unit uses the package {name!r}; give one thermo = {name!r}", DataWarning, stacklevel=4)
    return flowsheet
