"""`python -m callorbit` is the `callorbit` command."""

from callorbit.cli import main

main()
