"""A sweep in one HDF5 file, written a block of points at a time. See docs/archive.md."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import h5py
import numpy as np

from hasir import interrupts
from hasir.errors import ArchiveError
from hasir.kernels.arrays import Floats
from hasir.results import hdf5
from hasir.results.dimensions import name_dimensions
from hasir.results.files import StrPath, atomic_write
from hasir.results.labels import About, Axis, Labelled
from hasir.sweeps.journal import PARTS, Entry, Journal
from hasir.sweeps.keys import key_axis
from hasir.sweeps.layout import Layout
from hasir.sweeps.result import Index, StoredPaths, Sweep

_BLOCK_NUMBERS = 2**17
"""About how many numbers are held in memory, and written, at a time."""
_MOST_BLOCK_POINTS = 64
_STATUS = {
    "converged": "Whether the point was solved",
    "failure": "Why the point failed",
    "point_notes": "Notes and warnings of this point alone, one to a line",
}


@dataclass(frozen=True)
class Heading:
    """What was asked of a sweep.

    Its ``fingerprint`` is a hash of that, a dash, and a hash of the code. An archive adds a third,
    of its numbers.
    """

    scenario: str
    model: str
    kind: Literal["transition", "steady_state"]
    inputs: dict[str, Any]
    vary: Mapping[str, Sequence[Any]]
    units: Mapping[str, str]
    versions: dict[str, str]
    fingerprint: str


def write(heading: Heading, journal: Journal, path: Path, *, overwrite: bool) -> None:
    """Turn a complete journal into an archive."""
    keys = {key: key_axis(key, values, heading.units[key]) for key, values in heading.vary.items()}
    shape = tuple(map(len, keys.values()))
    layout = Layout(journal[position] for position in range(math.prod(shape)))
    per_point = sum(math.prod(layout.shape(p, name)) for p in PARTS for name in layout.about[p])
    size = min(max(_BLOCK_NUMBERS // max(per_point, 1), 1), _MOST_BLOCK_POINTS)
    with hdf5.new_archive(path, "sweep", overwrite=overwrite) as file:
        hdf5.write_text(file, scenario=heading.scenario, model=heading.model, solved=heading.kind)
        hdf5.write_json(file, inputs=heading.inputs, vary=heading.vary, notes=layout.notes)
        hdf5.write_json(file, versions=heading.versions)
        groups = {
            part: file if part == "outcomes" else hdf5.new_group(file, part) for part in PARTS
        }
        datasets = {
            part: _create(group, layout.about[part], keys, layout.axes, _block(shape, size))
            for part, group in groups.items()
        }
        status, numbers = _create_status(file, keys), 0
        for place, positions in _blocks(shape, size):
            interrupts.deliver()
            entries = [journal[position] for position in positions.flat]
            for part in PARTS:
                for name, dataset in datasets[part].items():
                    block = np.empty((len(entries), *layout.shape(part, name)))
                    for row, entry in enumerate(entries):
                        block[row] = layout.fitted(entry, part, name)
                    dataset[place] = block.reshape(positions.shape + block.shape[1:])
                    numbers = zlib.crc32(block.data, numbers)
            for name, values in _status(entries, layout.notes).items():
                status[name][place] = np.array(values, status[name].dtype).reshape(positions.shape)
        hdf5.write_text(file, fingerprint=f"{heading.fingerprint}-{numbers:08x}")


def read(file: h5py.File, path: Path) -> Sweep:
    """The sweep in an open archive. Its paths are left on disk."""
    path = path.resolve()
    vary = hdf5.read_json(file, "vary")
    axes = {
        key: key_axis(key, values, hdf5.read_text(file[_link(key)], "units"))
        for key, values in vary.items()
    }
    axes |= {name: axis for name, axis in hdf5.read_axes(file["paths"]).items() if name not in axes}
    shape = tuple(map(len, vary.values()))
    notes = _texts(file["point_notes"], shape)
    return Sweep(
        scenario=hdf5.read_text(file, "scenario"),
        model=hdf5.read_text(file, "model"),
        kind="transition" if hdf5.read_text(file, "solved") == "transition" else "steady_state",
        inputs=hdf5.read_json(file, "inputs"),
        vary=vary,
        outcomes=_read_all(file, shape),
        diagnostics=_read_all(file["diagnostics"], shape),
        paths=_Paths(file, path),
        axes=axes,
        failures=_texts(file["failure"], shape),
        notes=tuple(hdf5.read_json(file, "notes")),
        point_notes={index: tuple(text.split("\n")) for index, text in notes.items()},
        versions=hdf5.read_json(file, "versions"),
        archive=path,
    )


def fingerprint_of(path: Path) -> str:
    """The fingerprint of the finished sweep at ``path``, or nothing if there is none."""
    try:
        with hdf5.open_archive(path) as file:
            return hdf5.read_text(file, "fingerprint").rpartition("-")[0]
    except ArchiveError:
        return ""


def entry_at(sweep: Sweep, position: int) -> Entry:
    """The outcomes and paths of one solved point, read with one opening of the archive."""
    assert isinstance(sweep.paths, _Paths)
    index, entry = np.unravel_index(position, sweep.shape), Entry()
    entry.parts["outcomes"].update({name: each[index] for name, each in sweep.outcomes.items()})
    with sweep.paths.opened() as file:
        datasets = _quantities(file["paths"])
        entry.parts["paths"].update({name: each[index] for name, each in datasets.items()})
    return entry


def copy(sweep: Sweep, path: StrPath, *, overwrite: bool) -> Path:
    """Save a sweep under another name."""
    assert isinstance(sweep.paths, _Paths)
    with (
        sweep.paths.opened(),
        atomic_write(path, overwrite=overwrite) as draft,
        sweep.archive.open("rb") as source,
        draft.open("wb") as target,
    ):
        while target.write(source.read(2**20)):
            interrupts.deliver()
    return Path(path).expanduser()


class _Paths(StoredPaths):
    def __init__(self, file: h5py.File, path: Path) -> None:
        self._path, self._fingerprint = path, hdf5.read_text(file, "fingerprint")
        datasets = _quantities(file["paths"])
        self.about = {name: _about(dataset) for name, dataset in datasets.items()}
        self._links = {name: hdf5.bounded(dataset).name for name, dataset in datasets.items()}

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        with hdf5.open_archive(self._path) as file:
            if file.attrs.get("fingerprint") != self._fingerprint:
                raise ArchiveError(f"{self._path} has been replaced since this sweep was loaded")
            yield file

    def read(self, name: str, index: tuple[int | slice, ...]) -> Floats:
        link = self._links[name]
        with self.opened() as file:
            dataset = file[link]
            try:
                return np.asarray(dataset[index])
            except (IndexError, TypeError, ValueError) as error:
                raise ArchiveError(f"the path {name!r} has no part {index}: {error}") from None

    def __getitem__(self, name: str) -> Floats:
        return self.read(name, ())

    def __contains__(self, name: object) -> bool:
        return name in self.about

    def __iter__(self) -> Iterator[str]:
        return iter(self.about)

    def __len__(self) -> int:
        return len(self.about)

    def __repr__(self) -> str:
        return f"<paths in {self._path}: {', '.join(self)}>"


def _create(
    group: h5py.Group,
    quantities: Mapping[str, About],
    keys: Mapping[str, Axis],
    axes: Mapping[str, Axis],
    block: Index,
) -> dict[str, h5py.Dataset]:
    """Empty datasets with one chunk for each block, on the keys' axes and then on their own."""
    own_axes, dimensions_of = name_dimensions(quantities, axes)
    renamed = {name: f"{name}_axis" for name in own_axes if name in keys}
    every_axis = {**keys, **{renamed.get(name, name): axis for name, axis in own_axes.items()}}
    scales = {name: hdf5.write_axis(group, name, axis) for name, axis in every_axis.items()}
    for key, axis in keys.items():
        if axis.values.dtype == bool:
            hdf5.write_text(scales[key], dtype="bool")  # xarray's mark for true and false
    datasets = {}
    for name, about in quantities.items():
        on = [*keys, *(renamed.get(axis, axis) for axis in dimensions_of[name])]
        shape = tuple(len(every_axis[axis]) for axis in on)
        link = _link(name)
        while link in group or link in _STATUS:
            link += "_"
        chunks = block + shape[len(block) :] if all(shape) else None
        dataset = group.create_dataset(  # a chunk is written once, so a cache would only grow
            link, shape, "f8", chunks=chunks, fletcher32=all(shape), rdcc_nbytes=1
        )
        hdf5.write_text(dataset, quantity=name, long_name=about.label, units=about.unit)
        hdf5.write_json(dataset, axes=[*keys, *about.axes])
        _attach(dataset, [scales[axis] for axis in on])
        datasets[name] = dataset
    return datasets


def _create_status(file: h5py.File, keys: Mapping[str, Axis]) -> dict[str, h5py.Dataset]:
    shape = tuple(map(len, keys.values()))
    for name, label in _STATUS.items():
        dataset = file.create_dataset(
            name, shape, "i1" if name == "converged" else h5py.string_dtype()
        )
        hdf5.write_text(dataset, long_name=label)
        _attach(dataset, [file[_link(key)] for key in keys])
    hdf5.write_text(file["converged"], dtype="bool")
    return {name: file[name] for name in _STATUS}


def _attach(dataset: h5py.Dataset, scales: Sequence[h5py.Dataset]) -> None:
    for dimension, scale in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(scale)


def _status(entries: Sequence[Entry], shared_notes: Sequence[str]) -> dict[str, list[Any]]:
    own_notes = ([note for note in entry.notes if note not in shared_notes] for entry in entries)
    return {
        "converged": [not entry.failure for entry in entries],
        "failure": [hdf5.storable(entry.failure) for entry in entries],
        "point_notes": [hdf5.storable("\n".join(notes)) for notes in own_notes],
    }


def _block(shape: Index, size: int) -> Index:
    """The shape of the largest box of at most ``size`` points that follow one another."""
    block = []
    for length in reversed(shape):
        block.append(min(length, max(size, 1)))
        size //= length
    return tuple(reversed(block))


def _blocks(shape: Index, size: int) -> Iterator[tuple[tuple[slice, ...], Any]]:
    """The place of each such box in the arrays, and the positions of its points."""
    block = _block(shape, size)
    for corner in np.ndindex(*(math.ceil(n / step) for n, step in zip(shape, block, strict=True))):
        place = tuple(
            slice(at * step, min((at + 1) * step, length))
            for at, step, length in zip(corner, block, shape, strict=True)
        )
        yield place, np.ravel_multi_index(tuple(np.mgrid[place]), shape)


def _link(name: str) -> str:
    return quote(name, safe="")


def _quantities(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """A dataset under another name than its quantity's is a user's copy."""
    datasets: dict[str, h5py.Dataset] = {}
    for link, dataset in hdf5.marked_members(group, "quantity").items():
        name = hdf5.read_text(dataset, "quantity")
        if link.rstrip("_") == _link(name).rstrip("_"):
            datasets.setdefault(name, dataset)
    return datasets


def _about(dataset: h5py.Dataset) -> About:
    label, unit = hdf5.read_text(dataset, "long_name"), hdf5.read_text(dataset, "units")
    return About(label, unit, tuple(hdf5.read_json(dataset, "axes")))


def _read_all(group: h5py.Group, shape: Index) -> Labelled[Floats]:
    quantities: Labelled[Floats] = Labelled()
    for name, dataset in _quantities(group).items():
        quantities.add(name, hdf5.read_array(dataset).reshape(shape), _about(dataset))
    return quantities


def _texts(dataset: h5py.Dataset, shape: Index) -> dict[Index, str]:
    """The entries that are not empty."""
    texts = hdf5.bounded(dataset).asstr()[()].reshape(shape)
    return {tuple(index): texts[tuple(index)] for index in np.argwhere(texts != "").tolist()}
