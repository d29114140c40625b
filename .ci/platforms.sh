# The stages on other compilers, interpreters and processors. They need Debian or one of its kin,
# and micromamba for any Python that is not on the path.

need_packages() {
    dpkg -s "$@" >/dev/null 2>&1 || { apt-get update -qq && apt-get install -y -qq "$@" >/dev/null; }
}

# find_python VERSION: print the path of that interpreter, such as 3.13 or 3.14t.
find_python() {
    local prefix=$PWD/build/python$1 specs=("python=${1%t}" pip)
    "python$1" -c '' 2>/dev/null && command -v "python$1" && return
    [[ $1 == *t ]] && specs+=(python-freethreading)
    [ -x "$prefix/bin/python" ] ||
        micromamba create --yes --quiet --prefix "$prefix" -c conda-forge "${specs[@]}" >&2
    echo "$prefix/bin/python"
}

# test_on VERSION: build for that Python, and run the suite.
test_on() {
    PYTHON=$(find_python "$1") FLAVOUR=-$1 install ".venv-$1" test
    run_pytest ".venv-$1"
}

stage_clang() {
    need_packages clang
    CC=clang LDSHARED="clang -shared" test_on 3.14
}

stage_pythons() {
    test_on 3.12
    test_on 3.13
}

# Few of the optional packages have wheels for it. One that turned the GIL back on would warn.
stage_freethreaded() {
    PYTHON=$(find_python 3.14t) FLAVOUR=-3.14t install .venv-3.14t "" pytest pytest-xdist \
        hypothesis pandas
    PYTHONSAFEPATH=1 .venv-3.14t/bin/python -c \
        'import sys, sklearn_cd; assert not sys._is_gil_enabled()'
    run_pytest .venv-3.14t "${PORTABLE_TESTS[@]}" tests/runtime tests/estimators/test_odd_inputs.py \
        -k "not mips"
}

PORTABLE_TESTS=(
    tests/solvers tests/problems tests/matrix tests/estimators/test_{groups,paths}.py
    tests/estimators/test_{linear,graph}_optima.py
)
# Emulation is too slow for the tests on large data, and QEMU aborts on a thread after a fork.
EMULATED_TESTS=(
    "${PORTABLE_TESTS[@]}" --ignore=tests/problems/test_conditioning.py
    --ignore=tests/solvers/test_{outputs,routes,sparse_l2,weak_l1,weak_l2}.py
    -k "not (mips or grid_over or too_large or forked_child)"
)

# Cross-compile, and run on Debian's arm64 Python under emulation. This is slow.
stage_aarch64() {
    local root=$PWD/build/aarch64
    need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
    [ -d "$root/site" ] || unpack_arm_python "$root"
    make_venv .venv-build
    .venv-build/bin/pip install --quiet --upgrade setuptools Cython scipy
    CC=aarch64-linux-gnu-gcc CFLAGS="-I$root/usr/include -I$root/usr/include/python3.11" \
        LDSHARED="aarch64-linux-gnu-gcc -shared" SETUPTOOLS_EXT_SUFFIX=.so \
        .venv-build/bin/python setup.py --quiet build --build-base "$root/build" \
        --build-lib "$root/site" | show_progress
    aarch64-linux-gnu-objdump -d "$root/site/sklearn_cd/_kernels/vectors.so" >"$root/kernels.s"
    echo "$(grep -c 'fmla.*v[0-9]*\.2d' "$root/kernels.s") NEON multiply-adds in the kernels"
    grep -q 'fmla.*v[0-9]*\.2d' "$root/kernels.s"
    PYTHONSAFEPATH=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=$root/site \
        qemu-aarch64 -cpu cortex-a72 -L "$root" "$root/usr/bin/python3.11" -m pytest --quiet \
        ${AARCH64_TESTS:-"${EMULATED_TESTS[@]}"}
}

unpack_arm_python() {
    mkdir -p "$1/debs"
    dpkg --add-architecture arm64
    apt-get update -qq
    (cd "$1/debs" && apt-get download -qq \
        {python3.11-minimal,libpython3.11-{minimal,stdlib,dev},libc6,libgcc-s1,libstdc++6}:arm64 \
        {zlib1g,libexpat1,libffi8,libssl3,libbz2-1.0,liblzma5,libuuid1,libcrypt1}:arm64)
    dpkg --remove-architecture arm64
    for package in "$1"/debs/*.deb; do dpkg -x "$package" "$1"; done
    make_venv .venv-build
    .venv-build/bin/pip install --quiet --target "$1/site" --only-binary :all: \
        --python-version 3.11 --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        scikit-learn pandas pytest hypothesis
}
