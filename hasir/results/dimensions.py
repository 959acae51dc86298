"""Axes as netCDF and xarray want them: each named once, and unlike any quantity."""

from collections.abc import Mapping

from hasir.results.labels import About, Axis


def name_dimensions(
    about: Mapping[str, About], axes: Mapping[str, Axis]
) -> tuple[dict[str, Axis], dict[str, tuple[str, ...]]]:
    """The axis of each dimension, and the dimensions of each quantity.

    A dimension has its axis's name, with ``_axis`` added if a quantity has that name, and with
    ``_2`` where an array runs along the same axis a second time.
    """
    dimensions: dict[str, Axis] = {}
    dimensions_of: dict[str, tuple[str, ...]] = {}
    for quantity, (_, _, on) in about.items():
        names = []
        for position, axis in enumerate(on):
            repeats = on[:position].count(axis)
            name = f"{axis}_{repeats + 1}" if repeats else axis
            while name in about:
                name += "_axis"
            dimensions[name] = axes[axis]
            names.append(name)
        dimensions_of[quantity] = tuple(names)
    return dimensions, dimensions_of
