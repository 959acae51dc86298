"""``python -m hasir`` is the ``hasir`` command."""

from hasir.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
