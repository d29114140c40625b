# Shared by the scripts here and by .ci/run. Sourcing it moves to the root of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# make_venv DIR: create a virtual environment, unless there is one. $PYTHON picks the interpreter.
make_venv() {
    [ -x "$1/bin/pip" ] || "${PYTHON:-python3}" -m venv "$1"
}

PRINT_BUILD_REQUIREMENTS='import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")'

# show_progress: turn a build's log into a counter on a terminal, or into every tenth step elsewhere.
show_progress() {
    local line pattern='^\[ *([0-9]+)/([0-9]+)\] (Cythonizing|Compiled)'
    while IFS= read -r line; do
        [[ $line =~ $pattern ]] || continue
        set -- "${BASH_REMATCH[@]:1}"
        if [ -t 1 ] && (($1 < $2)); then
            printf '  %s %d of %d modules\r' "$3" "$1" "$2"
        elif (($1 % 10 == 0 || $1 == $2)); then
            echo "  $3 $1 of $2 modules"
        fi
    done
}

# build_wheel DIR: build an sdist in DIR and a wheel from it, unless DIR has one of these sources.
build_wheel() {
    local sources tools=.venv-build${FLAVOUR:-}
    sources=$(find sklearn_cd setup.py pyproject.toml MANIFEST.in -type f ! -name '*.pyc' \
        ! -name '*.so' -exec cksum {} + | sort)
    [ "$sources" = "$(cat "$1/sources" 2>/dev/null)" ] && return
    echo "Compiling sklearn-cd. This is repeated only if the sources change."
    make_venv "$tools"
    "$tools/bin/python" -c "$PRINT_BUILD_REQUIREMENTS" |
        "$tools/bin/pip" install --quiet --no-compile --upgrade --requirement /dev/stdin build
    rm -rf "$1" sklearn_cd.egg-info
    mkdir -p "$1"
    PYTHONUNBUFFERED=1 "$tools/bin/pyproject-build" --no-isolation --outdir "$1" 2>&1 |
        tee "$1/log" | show_progress || { tail -n 60 "$1/log"; exit 1; }
    echo "$sources" >"$1/sources"
}

# install VENV EXTRAS [pip options]: put the wheel of today's sources into a virtual environment.
# $FLAVOUR names a build of its own, for another compiler, interpreter or flags.
install() {
    local venv=$1 extras=$2 wheels=build/wheel${FLAVOUR:-}
    shift 2
    build_wheel "$wheels"
    make_venv "$venv"
    echo "Installing it in $venv."
    "$venv/bin/pip" install --quiet --no-compile "$@" "$(echo "$wheels"/*.whl)${extras:+[$extras]}"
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
