"""The line that repeats one point: a command, or a call where only Python can say it."""

import shlex

from mpexp.config.catalog import Config
from mpexp.config.composer import Composer
from mpexp.config.instances import literal
from mpexp.config.overrides import REMOVED, Given, spell

PASSING = ("rerun",)  # keys that are about one command, and not about the point


def repeating(kind: str, asked: Config, composer: Composer) -> str:
    asked = {key: value for key, value in asked.items() if key not in PASSING}
    given = [value for value in asked.values() if isinstance(value, Given)]
    if all(value.on_file for value in given):
        words = [spell(key, value) for key, value in asked.items()]
        words += [word for value in given for word in value.words]
        return shlex.join(["mpexp", kind, *composer.flags, *words])
    entries = [
        f"{key!r}: {value.source if isinstance(value, Given) else literal(value, 'None')}"
        for key, value in asked.items()
        if value is not REMOVED
    ]
    folder = f", config_dir={composer.config_dir!r}" if composer.config_dir else ""
    return f"mpexp.run({{{', '.join(entries)}}}{folder})"
