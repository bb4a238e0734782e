"""Write the command, or the Python call, that repeats one point of a sweep."""

import shlex

from mpexp.config.catalog import Config
from mpexp.config.composer import ConfigComposer
from mpexp.config.instances import value_source
from mpexp.config.overrides import REMOVED, PythonValue, format_override

PASSING = ("rerun",)  # keys that are about one command, and not about the point


def repeat_command(kind: str, asked: Config, composer: ConfigComposer) -> str:
    """Return a command that runs this point alone, or a Python call if only Python can express it."""
    asked = {key: value for key, value in asked.items() if key not in PASSING}
    given = [value for value in asked.values() if isinstance(value, PythonValue)]
    if all(value.on_file for value in given):
        words = [format_override(key, value) for key, value in asked.items()]
        words += [word for value in given for word in value.words]
        return shlex.join(["mpexp", kind, *composer.flags, *words])
    entries = [
        f"{key!r}: {value.source if isinstance(value, PythonValue) else value_source(value, 'None')}"
        for key, value in asked.items()
        if value is not REMOVED
    ]
    folder = f", config_dir={composer.config_dir!r}" if composer.config_dir else ""
    return f"mpexp.run({{{', '.join(entries)}}}{folder})"
