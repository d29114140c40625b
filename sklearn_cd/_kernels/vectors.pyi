from sklearn_cd._typing import Floats

INSTRUCTION_SET: str

def inner(a: Floats, b: Floats) -> float: ...
