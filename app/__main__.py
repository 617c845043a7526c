"""The `callorbit` command, which `python -m callorbit` also runs."""

import sys


def main() -> None:
    """Run the command line. Ctrl-C ends it quietly, even while it is loading."""
    try:
        from callorbit.cli import run_command_line

        run_command_line()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
