"""The layers and the size of the folders, with Cython's imports, which import-linter cannot see."""

import re
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAX_MODULES = 16
SOURCES = [
    path for path in (ROOT / "sklearn_cd").rglob("*") if path.suffix in (".py", ".pyx", ".pxd")
]
#: At any indentation, so that lazy imports count. Docstring examples start with a prompt.
IMPORT = re.compile(
    r"^ *(?:from +(\.[\w.]*|sklearn_cd[\w.]*) +c?import +(\([^)]*\)|.*)"
    r"|c?import +(sklearn_cd[\w.]*))",
    re.MULTILINE,
)

pytestmark = pytest.mark.skipif(not SOURCES, reason="needs the sources")


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.fixture(scope="module")
def imports():
    graph = {module_of(path): set() for path in SOURCES}
    for path in SOURCES:
        found = graph[module_of(path)]
        for source, names, plain in IMPORT.findall(path.read_text(encoding="utf-8")):
            assert not source.startswith("."), f"{path} has a relative import"
            members = [f"{source}.{name}" for name in re.findall(r"(\w+)(?: +as +\w+)?", names)]
            found.update([plain] if plain else (m if m in graph else source for m in members))
        found.discard(module_of(path))
    return graph


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def test_cython_and_lazy_imports_are_seen(imports):
    assert "sklearn_cd._problems.losses.base" in imports["sklearn_cd._problems.losses.logistic"]
    assert "sklearn_cd._estimators.dask.fitting" in imports["sklearn_cd._estimators.linear.base"]


def test_there_is_no_cycle(imports):
    assert len(list(TopologicalSorter(imports).static_order())) >= len(imports)


def test_imports_point_down(imports):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for contract in settings["tool"]["importlinter"]["contracts"]:
        (container,) = contract["containers"]
        depths = {
            f"{container}.{name.strip()}": depth
            for depth, layer in enumerate(contract["layers"])
            for name in layer.split("|")
        }
        assert depths.keys() <= imports.keys()
        layers = {each: layer for each in imports for layer in depths if is_within(each, layer)}
        wrong = [
            (module, target)
            for module, own in layers.items()
            for target in imports[module] & layers.keys()
            if layers[target] != own and depths[layers[target]] <= depths[own]
        ]
        assert not wrong


def test_no_folder_is_crowded():
    modules = {path.with_suffix("") for path in SOURCES if path.stem != "__init__"}
    sizes = Counter(path.parent for path in modules)
    assert not {folder: size for folder, size in sizes.items() if size > MAX_MODULES}
