"""Compose configs with Hydra, once for each choice of groups, because that takes longer than most runs."""

import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mpexp._internal.errors import UserError, suggest_key
from mpexp.config.catalog import CONF, Config, builtin_config, flatten

PARTS = ("algo", "data", "loss", "penalty")
SOURCE = "data.source"  # the data group again, inside random_features
OBEYED = (
    "launcher",
    "searchpath",
    "run.dir",
    "sweep.dir",
    "sweeper.params",
    "runtime",
    "overrides",
    "job.override_dirname",
    "mode",
)
HYDRAS_OWN = {"hydra", "_dummy_empty_config_.yaml"}  # in its store of structured configs


class ComposedConfig(NamedTuple):
    config: Config
    sweep_name: str | None
    sweep_words: list[str]
    launcher: tuple[str, ...]  # the words that choose it; none for this machine
    is_sweep: bool


Choices = tuple[tuple[str, Any], ...]
_OF_OUR_FILES: dict[Choices, ComposedConfig] = {}
_USUAL: Config = {}


def is_hydra_override(word: object) -> bool:
    """Tell whether a command-line word sets one of Hydra's own keys."""
    return isinstance(word, str) and word.lstrip("+~").startswith(("hydra.", "hydra/"))


@contextmanager
def hydra_errors_as_user_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        cause = f" ({error.__cause__})" if error.__cause__ else ""
        text = (str(error).split("Config search path")[0] + cause).split("full_key")[0]
        raise UserError(f"The configuration cannot be read: {' '.join(text.split())}") from None


@contextmanager
def isolated_hydra() -> Iterator[None]:
    """Give the block a Hydra of its own, and restore the caller's Hydra state afterwards."""
    kinds, held = (GlobalHydra, HydraConfig, JobRuntime, version.VersionBase), Singleton._instances
    theirs: dict[type, Any] = {kind: held.pop(kind) for kind in kinds if kind in held}
    path = list(sys.path)
    try:
        yield
    finally:
        for kind in kinds:
            held.pop(kind, None)
        held.update(theirs)
        sys.path[:] = path


def make_importable(folders: Sequence[Path]) -> None:
    for folder in folders:
        # Last, so that a user's random.py or signal.py does not replace the standard one.
        if str(folder) not in sys.path:
            sys.path.append(str(folder))


class ConfigComposer:
    """Composes configs from mpexp's YAML files and the user's.

    Any of Hydra's own keys in `words` apply to all of those configs.
    """

    def __init__(
        self,
        config_dir: str | None = None,
        words: Sequence[object] = (),
        tell: Callable[[str], None] = warnings.warn,
        config_name: str | None = None,
    ) -> None:
        version.setbase("1.3")
        search_path = create_config_search_path(f"file://{CONF}")
        self.folders = [Path(config_dir).resolve()] if config_dir else []  # with the user's YAML files
        if config_dir:
            if not Path(config_dir).is_dir():
                raise UserError(f"--config-dir {config_dir} is not a folder.")
            search_path.prepend(
                "command-line", f"file://{self.folders[0]}", SearchPathQuery(provider="schema")
            )
        GlobalHydra.instance().clear()
        self.config_dir, self.config_name, self.tell = config_dir, config_name or "config", cache(tell)
        self.hydra_words = [str(word) for word in words if is_hydra_override(word)]
        self.hydra = Hydra.create_main_hydra2("mpexp", search_path)
        self.parser = OverridesParser.create(self.hydra.config_loader)
        self.options = cache(self._options)
        self.compose = cache(self._compose)
        self._searching = [word for word in self.hydra_words if "hydra.searchpath" in word]
        if self._searching or config_name:
            more = self.compose_with_hydra(self._searching).hydra.searchpath
            self.folders += [
                Path(path.removeprefix("file://")).resolve() for path in more if not path.startswith("pkg://")
            ]
        self.importable = [Path.cwd(), *self.folders]
        make_importable(self.importable)
        for key, _, value in (word.partition("=") for word in self.hydra_words):
            if key == "hydra/launcher" and value not in (options := self.options(key)):
                raise UserError(
                    f"There is no hydra/launcher={value}; installed are {', '.join(options)}. "
                    "For submitit and joblib, run pip install '.[cluster]' in mpexp's checkout."
                )

    @property
    def flags(self) -> list[str]:
        """The command-line flags that another command needs to find the same YAML files."""
        named = [] if self.config_name == "config" else ["--config-name", self.config_name]
        return (["--config-dir", self.config_dir] if self.config_dir else []) + named + self._searching

    def _options(self, key: str) -> list[str]:
        """Return the choices of a config group, or an empty list if the key is not a group."""
        group = "data" if key == SOURCE else key.partition("@")[0]
        if "." in group:
            return []
        loader: Any = self.hydra.config_loader
        if self.config_name == "config" and not self._searching:  # no file need be read for its search path
            return list(loader.repository.get_group_options(group))
        return list(loader.get_group_options(group, config_name=self.config_name, overrides=self._searching))

    def yaml_path(self, group: str, choice: str) -> Path | None:
        """Return the YAML file of a choice.

        Built-in files come first, so that a stray file cannot change what a name means.
        """
        paths = (folder / group / f"{choice}.yaml" for folder in (CONF, *self.folders))
        return next((path for path in paths if path.is_file()), None)

    def compose_with_hydra(self, words: Sequence[str], name: str | None = None) -> DictConfig:
        """Compose the full config for these overrides, Hydra's own keys included."""
        with hydra_errors_as_user_errors(), warnings.catch_warnings(action="ignore"):
            return self.hydra.compose_config(
                name or self.config_name, list(words), RunMode.MULTIRUN, from_shell=False
            )

    def show_info(self, topic: str, words: Sequence[str]) -> None:
        """Print Hydra's own account of its plugins, search path and defaults."""
        single = [
            word
            for word in words
            if is_hydra_override(word)
            or (self.options(word.lstrip("+").partition("=")[0]) and not re.search(r",|\.py:", word))
        ]
        with hydra_errors_as_user_errors(), warnings.catch_warnings(action="ignore"):
            self.hydra.show_info(topic, self.config_name, single, RunMode.MULTIRUN)

    def _compose(self, choices: Choices) -> ComposedConfig:
        """Compose the config for a choice of groups, from a cache if only built-in files are involved."""
        registered = ConfigStore.instance().repo.keys() - HYDRAS_OWN
        if self.folders or self.hydra_words or self.config_name != "config" or registered:
            return self._compose_uncached(choices)
        if choices not in _OF_OUR_FILES:
            _OF_OUR_FILES[choices] = self._compose_uncached(choices)
        return deepcopy(_OF_OUR_FILES[choices])

    def _compose_uncached(self, choices: Choices) -> ComposedConfig:
        words = []
        for key, choice in choices:
            options = self.options(key.lstrip("+"))
            if choice not in options and not (key == "sweep" and choice is None):
                hint = "" if self.folders else " For a YAML file of your own, add --config-dir DIR."
                if key in PARTS:
                    hint += f" For a class of your own, write {key}=file.py:Class."
                raise UserError(f"There is no {key}={choice}. Choose from {', '.join(options)}.{hint}")
            word = f"{key}={'null' if choice is None else choice}"
            words.append(f"data@{word}" if key == SOURCE else word)
        composed = self.compose_with_hydra([*words, *self.hydra_words])
        config: Any = OmegaConf.to_container(composed)
        hydra = config.pop("hydra")
        chosen = hydra["runtime"]["choices"]
        if not config.keys() >= set(PARTS):
            raise UserError(
                f"{self.config_name} must build on mpexp's config: start it with `defaults: [config, "
                "_self_]`."
            )
        for part in PARTS:
            config[part] = {"name": chosen.get(part)} | config[part]
        if nested := chosen.get(f"data@{SOURCE}"):
            config["data"]["source"] = {"name": nested} | config["data"]["source"]
        if self.folders or self.hydra_words:
            self._check_keys(config)
            self._warn_of_ignored_settings(hydra)
            config["out"] = config["out"] or self._output_folder(composed, hydra)
        params = hydra["sweeper"].get("params") or {}
        sweep_words = [f"{key}={'null' if values is None else values}" for key, values in params.items()]
        launcher = () if chosen["hydra/launcher"] == "basic" else (*words, *self.hydra_words)
        is_sweep = bool(chosen.get("sweep")) or "MULTIRUN" in str(hydra["mode"])
        return ComposedConfig(config, chosen.get("sweep"), sweep_words, launcher, is_sweep)

    def _check_keys(self, config: Config) -> None:
        """Refuse a key in a YAML file that nothing reads."""
        known, flat = flatten(builtin_config(".", "config")), flatten(config)
        texts = " ".join(str(value) for value in flat.values())
        for key in flat.keys() - known.keys():
            group = key.partition(".")[0]
            if group in PARTS or "${" + group in texts:
                continue
            hint = suggest_key(key, set(known))
            if self.options(group):
                hint = " Its file needs the first line `# @package _global_`."
            raise UserError(f"A YAML file sets the key {key}, which mpexp does not have.{hint}")

    def _warn_of_ignored_settings(self, hydra: Config) -> None:
        for group, choice in hydra["runtime"]["choices"].items():
            used = self.yaml_path(group, str(choice))
            for path in (folder / group / f"{choice}.yaml" for folder in self.folders):
                if used and path.is_file() and path.read_bytes() != used.read_bytes():
                    self.tell(
                        f"warning: {group}={choice} is read from {used}, not from {path}. "
                        "Give yours another name."
                    )
        ignored = [
            key
            for key, value in flatten(hydra).items()
            if value != self._hydra_defaults.get(key) and not key.startswith(OBEYED)
        ]
        names = {key if key.startswith("job.") else key.partition(".")[0] for key in ignored}
        for name in sorted(names - {"job.config_name"}):
            self.tell(f"warning: hydra.{name} has no effect in mpexp, and is ignored.")

    @property
    def _hydra_defaults(self) -> Config:
        """Hydra's own keys, where nobody has set them."""
        if not _USUAL:
            hydra: Any = OmegaConf.to_container(self.compose_with_hydra([], "config").hydra)
            _USUAL.update(flatten(hydra))
        return _USUAL

    def _output_folder(self, composed: DictConfig, hydra: Config) -> str | None:
        with hydra_errors_as_user_errors():
            given = {
                str(composed.hydra[key].dir)
                for key in ("run", "sweep")
                if hydra[key]["dir"] != self._hydra_defaults[f"{key}.dir"]
            }
        if len(given) > 1:
            self.tell(
                "warning: hydra.run.dir and hydra.sweep.dir differ. Both mean `out`: the second is taken."
            )
            return str(composed.hydra.sweep.dir)
        return given.pop() if given else None
