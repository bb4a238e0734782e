"""Compile mpexp's kernels while the package is built, so that its first run need not.

numba brings its own compiler, so this needs no C compiler. If it fails, or if MPEXP_PRECOMPILE is 0, the
package is built without them, and each kernel is compiled when it is first used.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PrecompileHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        wanted = ("numba", "numpy", "psutil", "scipy", "threadpoolctl")
        needs = [each for each in self.metadata.core.dependencies if each.startswith(wanted)]
        return [] if os.environ.get("MPEXP_PRECOMPILE") == "0" else needs

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if os.environ.get("MPEXP_PRECOMPILE") == "0":
            return
        environment = os.environ | {"NUMBA_CACHE_DIR": "", "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-m", "mpexp.runner.precompile"]
        result = subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)
        folder = f"mpexp/_machine_code/{result.stdout.strip().rpartition(chr(10))[2]}"
        if result.returncode or not Path(self.root, folder).is_dir():
            self.app.display_warning(f"The kernels will be compiled on first use.\n{result.stderr}")
        elif version != "editable":
            build_data["force_include"][str(Path(self.root, folder))] = folder
