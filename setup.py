"""Compile the Cython modules. SKLEARN_CD_CHECKED=1 adds bounds checks and AddressSanitizer."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SKLEARN_CD_CHECKED") == "1"
MATRIX = Path("sklearn_cd/_matrix")
C_SOURCES = {"sklearn_cd._matrix.kernels": [str(MATRIX / "simd.c")]}
# Memoryview support is compiled once, here, instead of once in every module.
SHARED = "sklearn_cd._cyutility"

if sys.platform == "win32":
    COMPILE, LINK = ["/O2"], []
elif CHECKED:
    COMPILE, LINK = ["-O1", "-g1", "-fsanitize=address"], ["-fsanitize=address"]
else:
    # Neither flag changes a result: they let loops with sqrt or a comparison be vectorised.
    COMPILE, LINK = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"], []


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source, *C_SOURCES.get(name, [])],
        include_dirs=[str(MATRIX)],
        depends=[str(header) for header in MATRIX.glob("*.h")],
        extra_compile_args=COMPILE,
        extra_link_args=LINK,
    )


modules = [
    extension(".".join(path.with_suffix("").parts), str(path))
    for path in sorted(Path("sklearn_cd").rglob("*.pyx"))
]
build = "build/checked" if CHECKED else "build"
setup(
    ext_modules=cythonize(
        [*modules, extension(SHARED, "sklearn_cd/_cyutility.c")],
        build_dir=f"{build}/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build": {"build_base": build}, "build_ext": {"parallel": os.cpu_count()}},
)
