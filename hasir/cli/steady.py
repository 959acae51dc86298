"""``hasir steady``."""

from functools import partial

from hasir.cli import options
from hasir.cli.solving import solve_all


def steady(
    scenarios: options.Scenarios,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.Json = False,
    details: options.Details = False,
    overwrite: options.Overwrite = False,
    model_files: options.ModelFiles = None,
) -> None:
    """Solve the economy at rest, before any shock."""
    from hasir.scenarios.run import steady_state

    options.load_models(model_files)
    solve_all(
        partial(steady_state, details=details),
        scenarios,
        options.parse_settings(settings),
        out=out,
        overwrite=overwrite,
        as_json=as_json,
        name_ending="-steady",
    )
