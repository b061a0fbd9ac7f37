"""`python -m rotorbal`, and the `rotorbal` script."""

import sys

_INTERRUPTED_STATUS = 130


def main() -> None:
    """Import the command only here, so that Ctrl-C meanwhile ends it as quietly as later."""
    try:
        from rotorbal.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED_STATUS)


if __name__ == "__main__":
    main()
