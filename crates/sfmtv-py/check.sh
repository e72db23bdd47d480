#!/usr/bin/env bash
# Builds the Python module into an environment under the target folder, then lints and tests it.
# Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")"

target=$(realpath -m "${CARGO_TARGET_DIR:-../../target}")
venv=$target/python
if [[ ! -e $venv/ready-3 ]]; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet maturin==1.16.0 mypy==2.5.0 networkx numpy pandas pillow pytest ruff==0.17.8 scipy
  touch "$venv/ready-3"
fi
export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH PYTHONDONTWRITEBYTECODE=1 CARGO_TARGET_DIR=$target

cargo clippy --quiet --features python -- -D warnings
rm -rf "$venv/wheels"
maturin build --quiet --out "$venv/wheels"
pip install --quiet --disable-pip-version-check --force-reinstall --no-deps "$venv"/wheels/*.whl

ruff check --no-cache .
ruff format --no-cache --check python tests examples
mypy --cache-dir "$venv/mypy"
pytest -q -p no:cacheprovider "$@"
