"""Writing TOML that reads back to the same values."""

import json
import re
from collections.abc import Mapping
from datetime import date
from typing import Any


def toml_text(contents: Mapping[str, Any]) -> str:
    """A document: the plain keys, then a ``[table]`` for each dictionary."""
    tables = {name: value for name, value in contents.items() if isinstance(value, Mapping)}
    lines = [toml_line(name, value) for name, value in contents.items() if name not in tables]
    for name, table in tables.items():
        lines += ["", f"[{_key(name)}]", *(toml_line(*item) for item in table.items())]
    return "\n".join(lines).lstrip("\n") + "\n"


def toml_line(name: str, value: Any) -> str:
    """``name = value``."""
    return f"{_key(name)} = {toml_value(value)}"


def toml_value(value: Any) -> str:
    """One value, with every digit. TOML has no null, so ``None`` is the word ``"none"``."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case None:
            return '"none"'
        case bool() | int() | float():
            return str(value).lower()
        case date():
            return value.isoformat()
        case Mapping():
            return (
                f"{{ {', '.join(toml_line(*item) for item in value.items())} }}" if value else "{}"
            )
        case list() | tuple():
            return f"[{', '.join(map(toml_value, value))}]"
    return _string(str(getattr(value, "value", value)))


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _string(str(name))


def _string(text: str) -> str:
    text = text.encode(errors="replace").decode()
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
