# Shared by the scripts here and by .ci/run. Sourcing it moves to the root of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# make_venv DIR: create a virtual environment, unless there is one. $PYTHON picks the interpreter.
make_venv() {
    [ -x "$1/bin/pip" ] || "${PYTHON:-python3}" -m venv "$1"
}

# build_wheel DIR: build an sdist in DIR and a wheel from it, unless DIR has one of these sources.
build_wheel() {
    local sources
    sources=$(find sklearn_cd setup.py pyproject.toml MANIFEST.in -type f ! -name '*.pyc' \
        ! -name '*.so' -exec cksum {} + | sort)
    [ "$sources" = "$(cat "$1/sources" 2>/dev/null)" ] && return
    echo "Compiling sklearn-cd. This takes a few minutes, and is repeated only if the sources change."
    make_venv .venv-build
    .venv-build/bin/pip install --quiet build
    rm -rf "$1" sklearn_cd.egg-info
    mkdir -p "$1"
    .venv-build/bin/pyproject-build --outdir "$1" >"$1/log" 2>&1 || { tail -n 60 "$1/log"; exit 1; }
    echo "$sources" >"$1/sources"
}

# install VENV EXTRAS [pip options]: put the wheel of today's sources into a virtual environment.
install() {
    local venv=$1 extras=$2 wheels=${WHEELS:-build/wheel}
    shift 2
    build_wheel "$wheels"
    make_venv "$venv"
    "$venv/bin/pip" install --quiet "$@" "$(echo "$wheels"/*.whl)${extras:+[$extras]}"
    # The version number does not change with the sources, so pip would keep an older build.
    "$venv/bin/pip" install --quiet --force-reinstall --no-deps "$wheels"/*.whl
}

# run_pytest VENV [pytest options]: test the installed package, a process to each core.
run_pytest() {
    local venv=$1
    shift
    # PYTHONSAFEPATH keeps the unbuilt checkout off the import path, in subprocesses too.
    PYTHONSAFEPATH=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
        "$venv/bin/python" -m pytest --quiet --numprocesses auto --dist worksteal "$@"
}
