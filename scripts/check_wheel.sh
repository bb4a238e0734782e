#!/usr/bin/env bash
# Build the wheel, install it alone, and use it from an empty folder. Run from the checkout, after `make test`.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1

.venv/bin/python -m pip wheel --quiet --no-deps --wheel-dir "$scratch" .
.venv/bin/python -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install --quiet -c constraints.txt "$scratch"/mpexp-*.whl
mkdir "$scratch/empty"
cd "$scratch/empty"
"$scratch/venv/bin/mpexp" run sweep=dimension data.d=10,50,100 iters=200
"$scratch/venv/bin/mpexp" aggregate
test -s outputs/dimension/figures/epsilon_vs_d.png
test -s outputs/dimension/index.html

# The same from a git URL, which builds from what is committed.
"$scratch/venv/bin/pip" install --quiet --no-deps --force-reinstall "git+file://$checkout"
"$scratch/venv/bin/python" -c 'import mpexp; assert len(mpexp.run("algo=pg data.d=10,50 iters=200").runs) == 2'
echo "The wheel and the git URL work."
