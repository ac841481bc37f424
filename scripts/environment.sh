# Sourced by the other scripts. `prepare EXTRAS [PIP_OPTION ...]` makes .venv and installs the project into it, once.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

fail() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

ros_wheels_exist() {
    [ "$(uname -sm)" = "Linux x86_64" ]
}

# Told before the long download, not after it.
check_build_tools() {
    local missing=()
    command -v "${CXX:-c++}" >/dev/null || missing+=("a C++ compiler")
    command -v cmake >/dev/null || missing+=("CMake")
    command -v make >/dev/null || command -v ninja >/dev/null || missing+=("Make")
    [ ${#missing[@]} -eq 0 ] || fail "the ROS interfaces cannot be built without: ${missing[*]}." \
        "On Debian or Ubuntu: sudo apt install build-essential cmake python3-dev"
}

make_venv() {
    local python=${PYTHON:-python3}
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null ||
        fail "Python 3.10 or newer is needed. If it is not python3, name it: PYTHON=python3.12 $0"
    "$python" -m venv --clear "$venv" >/dev/null ||
        fail "Python cannot make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv"
}

prepare() {
    local extras=$1
    shift
    # A ROS 2 that is sourced in this shell must not be mixed with the wheels.
    if [ -n "${ROS_DISTRO:-}" ]; then
        unset PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH CMAKE_PREFIX_PATH RMW_IMPLEMENTATION ROS_DISTRO
    fi
    if ros_wheels_exist; then check_build_tools; fi
    "$venv/bin/python" -m pip --version >/dev/null 2>&1 || make_venv
    local stamp
    stamp=$venv/installed-$extras-$( (echo "$root"; cat "$root"/{pyproject.toml,setup.cfg,setup.py}) | cksum | cut -d' ' -f1)
    [ ! -e "$stamp" ] || return 0
    echo "Installing into $venv. This takes a few minutes, once." >&2
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@" --editable ".[$extras]") ||
        fail "pip could not install the project; its message is above."
    touch "$stamp"
}

# The tests start hundreds of Pythons, so the bytecode is kept. Only what they import is compiled, not all that pip brings.
prepare_for_tests() {
    unset PYTHONDONTWRITEBYTECODE
    prepare ros,px4,dev --no-compile
}
