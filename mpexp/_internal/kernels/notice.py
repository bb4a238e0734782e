"""Tell the user that a wait is caused by the compiler."""

import mmap
import sys
from collections.abc import Collection
from typing import Any

from numba.core import event

MESSAGE = "Now compiling mpexp's loops, which takes some seconds. They are kept, so this happens once only."


class CompilingNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, ours: Collection[object]) -> None:
        self.ours = ours
        self.said = mmap.mmap(-1, 1)  # which forked workers share

    def on_start(self, compiling: Any) -> None:
        if not self.said[0] and compiling.data["dispatcher"] in self.ours:
            self.said[0] = 1
            over_any_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
            print(over_any_bar + MESSAGE, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass
