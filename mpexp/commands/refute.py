"""`mpexp refute`."""

import signal
from argparse import Namespace

from mpexp.config.composer import Composer
from mpexp.search.refute import refute
from mpexp.system.screen import Screen


def main(args: Namespace) -> int:
    screen = Screen()
    composer = Composer(args.config_dir, args.words, screen.tell)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # the search keeps its best so far
    try:
        found = refute(composer, args.words, screen)
    except KeyboardInterrupt:
        screen.tell("Interrupted, with nothing to keep.")
        return 128 + signal.SIGINT
    finally:
        signal.signal(signal.SIGINT, usual)
    print(found)
    return 128 + signal.SIGINT if found._is_interrupted else 0
