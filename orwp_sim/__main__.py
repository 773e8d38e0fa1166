"""The `orwp-sim` program, which is also `python -m orwp_sim`."""

import io
import sys


def main() -> None:
    """Run the command line. Ctrl-C is quiet even while it is still being imported."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy code page may lack a letter of a user's name
    try:
        from orwp_sim.cli import app

        app(prog_name="orwp-sim")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
