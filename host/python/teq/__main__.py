"""python -m teq is the command."""

from ._command import main

main()
