"""Hydra's composition, done once for each choice of groups: it takes longer than most runs."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mpexp.catalog import CONF, Config
from mpexp.errors import UserError

PARTS = ("algo", "data", "loss", "penalty")
SOURCE = "data.source"  # the data group again, inside random_features


class Composed(NamedTuple):
    config: Config
    sweep_name: str | None
    sweep_words: list[str]


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        text = (str(error).split("Config search path")[0] + cause).split("full_key")[0]
        raise UserError(f"The configuration cannot be read: {' '.join(text.split())}") from None


def make_importable(config_dir: str | None) -> None:
    for folder in Path.cwd(), *([Path(config_dir).resolve()] if config_dir else []):
        # Last, so that a user's random.py or signal.py does not replace the standard one.
        if str(folder) not in sys.path:
            sys.path.append(str(folder))


class Composer:
    def __init__(self, config_dir: str | None = None) -> None:
        version.setbase("1.3")
        search_path = create_config_search_path(f"file://{CONF}")
        if config_dir:
            if not Path(config_dir).is_dir():
                raise UserError(f"--config-dir {config_dir} is not a folder.")
            search_path.prepend(
                "command-line", f"file://{Path(config_dir).resolve()}", SearchPathQuery(provider="schema")
            )
        make_importable(config_dir)
        GlobalHydra.instance().clear()
        self.config_dir = config_dir
        self.hydra = Hydra.create_main_hydra2("mpexp", search_path)
        self.parser = OverridesParser.create(self.hydra.config_loader)
        self.options = cache(self._options)
        self.compose = cache(self._compose)

    def _options(self, key: str) -> list[str]:
        """The choices, if this key is a group."""
        group = "data" if key == SOURCE else key.partition("@")[0]
        return [] if "." in group else list(self.hydra.config_loader.get_group_options(group))

    def whole(self, words: list[str]) -> DictConfig:
        with plain_errors(), warnings.catch_warnings(action="ignore"):
            return self.hydra.compose_config("config", words, RunMode.MULTIRUN, from_shell=False)

    def _compose(self, choices: tuple[tuple[str, Any], ...]) -> Composed:
        words = []
        for key, choice in choices:
            options = self.options(key.lstrip("+"))
            if choice not in options and not (key == "sweep" and choice is None):
                raise UserError(f"There is no {key}={choice}. Choose from {', '.join(options)}.")
            words.append(f"{'data@' * (key == SOURCE)}{key}={'null' if choice is None else choice}")
        composed = self.whole(words)
        config: Any = OmegaConf.to_container(composed)
        hydra = config.pop("hydra")
        chosen = hydra["runtime"]["choices"]
        for part in PARTS:
            config[part] = {"name": chosen.get(part)} | config[part]
        if nested := chosen.get(f"data@{SOURCE}"):
            config["data"]["source"] = {"name": nested} | config["data"]["source"]
        params = hydra["sweeper"].get("params") or {}
        sweep_words = [f"{key}={'null' if values is None else values}" for key, values in params.items()]
        return Composed(config, chosen.get("sweep"), sweep_words)
