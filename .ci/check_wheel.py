"""Check that a wheel holds the licence, the type marker, and a stub for each compiled module."""

import sys
from zipfile import ZipFile

names = set(ZipFile(sys.argv[1]).namelist())
compiled = {name.split(".")[0] for name in names if name.endswith(".so")}
expected = {f"{module}.pyi" for module in compiled - {"sklearn_cd/_cyutility"}}
missing = (expected | {"sklearn_cd/py.typed"}) - names
if not any(name.endswith("licenses/LICENSE") for name in names):
    missing.add("LICENSE")
if missing or not compiled:
    sys.exit(f"The wheel has {len(compiled)} compiled modules, and lacks {sorted(missing)}.")
