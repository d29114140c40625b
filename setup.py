"""Compile the Cython modules. SKLEARN_CD_CHECKED=1 adds bounds checks and AddressSanitizer."""

import gc
import multiprocessing
import os
import subprocess
import sys
from itertools import count
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("SKLEARN_CD_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build"
KERNELS = Path("sklearn_cd/_kernels")
VECTORS = "sklearn_cd._kernels.vectors"
# Memoryview support is compiled once, here, instead of once in every module.
SHARED = "sklearn_cd._cyutility"

SANITIZED = ["-O1", "-g1", "-fsanitize=address"]
# Neither math flag changes a result: they let loops with sqrt or a comparison be vectorised.
OPTIMISED = ["-O2", "-g0", "-fno-math-errno", "-fno-trapping-math"]
# Most of a module talks to Python, and gains nothing from the rest of -O3. Its set-up runs once.
GCC_ONLY = [
    "-ftree-vectorize",
    "-fvect-cost-model=dynamic",
    "-funswitch-loops",
    "-DCYTHON_SMALL_CODE=__attribute__((cold,optimize(0)))",
]


class Build(build_ext):
    """Chooses flags by the compiler, and counts the modules as they are done."""

    def build_extensions(self) -> None:
        self._numbers, flags = count(1), self._flags()
        is_msvc = self.compiler.compiler_type == "msvc"
        for module in self.extensions:
            is_hot = module.name == VECTORS and not (CHECKED or is_msvc)
            module.extra_compile_args = [*flags, "-O3"] if is_hot else flags
            module.extra_link_args = ["-fsanitize=address"] if CHECKED and not is_msvc else []
        # The longest goes first, so that no core is left waiting for it.
        self.extensions.sort(key=lambda module: module.name != VECTORS)
        super().build_extensions()

    def build_extension(self, module: Extension) -> None:
        super().build_extension(module)
        print(f"[{next(self._numbers)}/{len(self.extensions)}] Compiled {module.name}", flush=True)

    def _flags(self) -> list[str]:
        if self.compiler.compiler_type == "msvc":
            return ["/O2"]
        if CHECKED:
            return SANITIZED
        command = [*self.compiler.compiler_so, "-dM", "-E", "-x", "c", os.devnull]
        macros = subprocess.run(command, capture_output=True, text=True, check=False).stdout
        is_gcc = "__GNUC__" in macros and "__clang__" not in macros
        return OPTIMISED + GCC_ONLY if is_gcc else OPTIMISED


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source, str(KERNELS / "simd.c")] if name == VECTORS else [source],
        include_dirs=[str(KERNELS)],
        depends=[str(path) for path in KERNELS.glob("*.h" if name == VECTORS else "simd.h")],
    )


def translating_processes() -> int:
    """Only forked processes will do: the others would each run this script again."""
    if sys.platform != "linux":
        return 0
    multiprocessing.set_start_method("fork", force=True)
    return os.cpu_count() or 0


def translate() -> list[Extension]:
    gc.set_threshold(200_000)  # Cython makes millions of objects, and few cycles
    modules = [
        extension(".".join(path.with_suffix("").parts), str(path))
        for path in sorted(Path("sklearn_cd").rglob("*.pyx"))
    ]
    return cythonize(
        [*modules, extension(SHARED, "sklearn_cd/_cyutility.c")],
        build_dir=f"{BUILD}/cython",
        nthreads=translating_processes(),
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    )


# Metadata need no C, and an sdist should hold none that was generated.
compiling = {"egg_info", "dist_info", "sdist"}.isdisjoint(sys.argv)
setup(
    ext_modules=translate() if compiling else [],
    cmdclass={"build_ext": Build},
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
)
