from typing import final

from sklearn_cd._problems.oracles.blocks import BlockHessians
from sklearn_cd._problems.penalties.group import GroupPenalty

@final
class BlockSolver:
    def __init__(self, hessians: BlockHessians, penalty: GroupPenalty) -> None: ...
