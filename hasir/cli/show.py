"""``hasir show``."""

from hasir.cli.console import echo, echo_json
from hasir.cli.options import Archives, Json


def show(archives: Archives, as_json: Json = False) -> None:
    """Print what archives hold, results side by side."""
    from hasir.cli.contents import load_all, records_of

    contents = load_all(archives)
    if as_json:
        for stored in contents:
            for record in records_of(stored):
                echo_json(record)
    else:
        echo("\n\n".join(map(repr, contents)))
