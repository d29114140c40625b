from sklearn_cd._typing import Floats

class Factor:
    def __init__(self, hessian: Floats) -> None: ...
