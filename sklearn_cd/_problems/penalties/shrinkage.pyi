from typing import final

from sklearn_cd._problems.penalties.base import Penalty

@final
class Shrinkage:
    def __init__(self, penalty: Penalty) -> None: ...
