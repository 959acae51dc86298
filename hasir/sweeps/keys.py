"""The values of scenario keys as text and as axes."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hasir.results.labels import Axis


def key_axis(key: str, values: Sequence[Any], unit: str = "") -> Axis:
    """A key's values as an axis. Lists, and values of mixed kinds, become text."""
    is_flag = {isinstance(value, bool) for value in values}
    if all(isinstance(value, int | float) for value in values) and len(is_flag) == 1:
        return Axis(key, np.array(values), unit)
    return Axis(key, np.array([value_text(value) for value in values]), unit)


def value_text(value: Any) -> str:
    """A key's value as it would be typed."""
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return (
        value if isinstance(value, str) else json.dumps(value, default=str).replace("null", "none")
    )


def point_text(point: Mapping[str, Any]) -> str:
    """``policy.subsidy = 900, policy.lockdown = false``."""
    return ", ".join(f"{key} = {value_text(value)}" for key, value in point.items())


def key_name(key: str) -> str:
    """A key without its table: ``subsidy``."""
    return key.partition(".")[2] or key
