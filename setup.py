"""Compile the Cython modules. SKLEARN_CD_CHECKED=1 adds bounds checks and AddressSanitizer."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("SKLEARN_CD_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build"
KERNELS = Path("sklearn_cd/_kernels")
C_SOURCES = {"sklearn_cd._kernels.vectors": [str(KERNELS / "simd.c")]}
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
        include_dirs=[str(KERNELS)],
        depends=[str(header) for header in KERNELS.glob("*.h")],
        extra_compile_args=COMPILE,
        extra_link_args=LINK,
    )


def translate() -> list[Extension]:
    modules = [
        extension(".".join(path.with_suffix("").parts), str(path))
        for path in sorted(Path("sklearn_cd").rglob("*.pyx"))
    ]
    return cythonize(
        [*modules, extension(SHARED, "sklearn_cd/_cyutility.c")],
        build_dir=f"{BUILD}/cython",
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    )


# Metadata need no C, and an sdist should hold none that was generated.
compiling = {"egg_info", "dist_info", "sdist"}.isdisjoint(sys.argv)
setup(
    ext_modules=translate() if compiling else [],
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
)
