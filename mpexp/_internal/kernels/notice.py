"""Tell the user that a wait is caused by the compiler."""

import mmap
import sys
from collections.abc import Collection
from typing import Any

from numba.core import event

MESSAGE = "Now compiling {}, and any other loop that this command needs. That takes some seconds."
SUBJECTS = {  # by a part of the module's name
    "algorithms": "the loop of the method",
    "optimum": "the solver for the optimum",
    "meter": "the loop that measures the gaps",
    "theory": "the search for a bound on mu1",
    "": "the products with P",
}


class CompilingNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, ours: Collection[object]) -> None:
        self.ours = ours
        self.said = mmap.mmap(-1, 1)  # which forked workers share

    def on_start(self, compiling: Any) -> None:
        if not self.said[0] and compiling.data["dispatcher"] in self.ours:
            self.said[0] = 1
            over_any_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
            module = compiling.data["dispatcher"].py_func.__module__
            subject = next(text for part, text in SUBJECTS.items() if part in module)
            print(over_any_bar + MESSAGE.format(subject), file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        pass
