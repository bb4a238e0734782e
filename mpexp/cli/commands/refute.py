"""Implement `mpexp refute`, which searches for a problem that breaks a method's bound."""

import signal
from argparse import Namespace

from mpexp._internal.screen import Screen
from mpexp.config.composer import ConfigComposer
from mpexp.worst_case.refute import refute


def main(args: Namespace) -> int:
    """Run `mpexp refute`, and return its exit status."""
    screen = Screen()
    composer = ConfigComposer(args.config_dir, args.words, screen.notify)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # the search keeps its best so far
    try:
        found = refute(composer, args.words, screen)
    except KeyboardInterrupt:
        screen.notify("Interrupted, with nothing to keep.")
        return 128 + signal.SIGINT
    finally:
        signal.signal(signal.SIGINT, usual)
    print(found)
    return 128 + signal.SIGINT if found._is_interrupted else 0
