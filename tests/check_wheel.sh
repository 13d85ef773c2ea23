#!/bin/sh
# Installs the committed sources as a user would, from a wheel and from git, each into a fresh
# virtual environment outside the checkout, and runs the README's example and the command there.
# It compiles everything twice, so it is not part of `make test`. CMAKE_ARGS reaches both builds.
# Only the wheel gets machine code for every GPU, which takes most of the time.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
PYTHONPATH="$root/tests" python3 -c \
  'from readme_examples import readme_example; print(readme_example("python"))' >example.py
cp "$root/examples/pressure_vessel.mod" .

try_out() {
  MPLBACKEND=agg "$1/bin/python" example.py
  "$1/bin/gradproj" sweep pressure_vessel.mod --grid volume=1:50:1000 -o results.csv
  "$1/bin/gradproj" devices
  package=$("$1/bin/python" -c 'import gradproj; print(gradproj.__path__[0])')
  # Every module is there, also those that only a plot or an old pickle imports.
  git -C "$root" ls-tree -r --name-only HEAD:python/gradproj | while read -r file; do
    test -f "$package/$file" || { echo "The wheel lacks $file." >&2; exit 1; }
  done
  # Of the system's libraries, only the C and C++ run time may be needed.
  if ldd "$package"/gradproj "$package"/_core*.so | grep '=>' | grep -v "=> $package/" |
    grep -Ev 'lib(c|m|dl|pthread|gcc_s|stdc\+\+)\.so'; then
    echo "The wheel needs the libraries above and does not hold them." >&2
    exit 1
  fi
}

python3 -m venv from-wheel
git clone --quiet "$root" checkout
from-wheel/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./checkout
rm -rf checkout
python3 -m zipfile --list wheels/*.whl
from-wheel/bin/pip install --quiet "$(echo wheels/*.whl)[plot,pandas]"
try_out from-wheel

python3 -m venv from-git
CUDAARCHS=80-virtual from-git/bin/pip install --quiet "git+file://$root@$(git -C "$root" rev-parse HEAD)" matplotlib pandas
try_out from-git
echo "2 passed, 0 failed"
