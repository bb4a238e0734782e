"""Run the command line as `python -m mpexp`."""

from mpexp.cli import main

if __name__ == "__main__":
    main()
