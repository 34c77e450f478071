#!/bin/bash
# Installs the Python package as a stranger would, in a scratch folder, and runs the GNU Radio
# blocks from it. It sees the last commit. Needs pip's index, and Debian's GNU Radio and pytest.
set -euo pipefail
source_dir=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH GIGAFEC_LIBRARY
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1 PYTHONDONTWRITEBYTECODE=1

# The first example of the manual.
first_example() {
  "$1/bin/python" -I -c "$(awk '/^```python/ {inside = 1; next} /^```/ {exit} inside' \
    "$source_dir/docs/python.md")"
}

echo "python: from a git URL, with only a C compiler, and the latest NumPy"
mkdir tools
for tool in cc as ld git sh uname; do
  ln -s "$(command -v "$tool")" tools
done
python3 -m venv from_git
PATH=$PWD/tools from_git/bin/pip install "git+file://$source_dir" build
first_example from_git
test -e from_git/lib/python3*/site-packages/gigafec/py.typed

# The library has just been built in full. This build only has to show that the sdist is complete.
echo "python: an sdist, a wheel from that, and the system's NumPy"
git clone --quiet "$source_dir" clone
from_git/bin/python -m build --outdir dist clone -Ccmake.define.GIGAFEC_DEBUG=ON \
  -Ccmake.define.CMAKE_C_FLAGS_RELEASE=-O1 -Ccmake.define.GIGAFEC_CUDA=OFF >build.log 2>&1 ||
  { cat build.log; exit 1; }
rm -rf clone
/usr/bin/python3 -m venv --system-site-packages from_wheel
from_wheel/bin/pip install --no-index dist/gigafec-*-py3-none-*.whl
first_example from_wheel

echo "python: GNU Radio"
GRC_BLOCKS_PATH=$PWD/from_wheel/share/gnuradio/grc/blocks \
  from_wheel/bin/python -m pytest -q -p no:cacheprovider "$source_dir/python/tests/check_gnuradio.py"
