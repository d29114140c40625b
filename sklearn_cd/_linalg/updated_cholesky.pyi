from typing import final

from sklearn_cd._typing import Floats

OVERFLOW: str

def damped_cholesky(matrix: Floats, damping: float) -> Floats: ...

@final
class Factor:
    def __init__(self, hessian: Floats, damping: float) -> None: ...
