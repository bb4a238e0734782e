"""Test that what a Hydra user would type is obeyed, or gives a warning."""

import pytest
import yaml

from mpexp._internal.errors import UserError
from tests.stored import files, finish, metadata, spawn, write

GLOBAL = "# @package _global_\n"


@pytest.mark.parametrize("key", ["hydra.run.dir", "hydra.sweep.dir"])
def test_hydras_run_and_sweep_dirs_set_the_output_folder(mpexp, key):
    mpexp(f"run iters=1 {key}=there")
    mpexp(f"run iters=1 {key}=ignored out=given")
    assert (len(files("there")), len(files("given")), files("ignored")) == (1, 1, [])


@pytest.mark.parametrize(
    "word",
    [
        "+hydra.callbacks.a._target_=b.C",
        "hydra.job.chdir=true",
        "hydra.verbose=true",
        "hydra.sweeper.max_batch_size=2",
    ],
)
def test_a_key_with_no_effect_gives_a_warning(mpexp, word):
    assert "has no effect" in mpexp(f"run iters=1 {word}")


def test_the_search_path_and_primary_config_are_obeyed_and_a_shadowed_file_warns(mpexp, here):
    write(
        here,
        {
            "far/algo/slow.yaml": "_target_: mpexp.algorithms.gs.GaussSouthwell\nstep: l2\n",
            "own/algo/gs.yaml": "_target_: mpexp.algorithms.gs.GaussSouthwell\nstep: l2\n",
            "own/main.yaml": "defaults: [config, _self_]\niters: 3\n",
        },
    )
    mpexp("run algo=slow iters=1 hydra.searchpath=[far] out=a")
    assert metadata(files("a")[0])["settings"]["algo.step"] == "l2"
    said = mpexp("run --config-dir own --config-name main algo=gs")
    assert "steps      3" in said
    assert "algo=gs is read from" in said
    assert "slow" in finish(spawn("run --config-dir far --help")).split("choices, as in")[1]
    assert "algo/gs" in finish(spawn("run algo=gs --info defaults"))


def test_dictionary_overrides_key_removal_and_resolve_work(mpexp):
    config = yaml.safe_load(
        mpexp("run --cfg job --resolve sweep=rivals algo=gs ~timeout 'record={every:3}' 'data.d=${data.n}'")
    )
    assert (config["timeout"], config["record"], config["data"]["d"]) == (
        None,
        {"every": 3, "iterates": False},
        50,
    )
    with pytest.raises(UserError, match="every run needs one"):
        mpexp("run ~algo")


def test_a_launcher_chosen_in_an_experiments_file_is_used(here):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    write(here, {"own/experiment/far.yaml": GLOBAL + "defaults:\n  - override /hydra/launcher: joblib\n"})
    said = finish(spawn("run --config-dir own -m +experiment=far seed=0,1 iters=3"))
    assert ("2 computed" in said, "warning" in said) == (True, False)
    assert list(here.glob("outputs/default/launcher/*/outcomes-0.jsonl"))
