from sklearn_cd._problems.blocks import BlockHessians
from sklearn_cd._problems.group_penalty import GroupPenalty

class BlockSolver:
    def __init__(self, hessians: BlockHessians, penalty: GroupPenalty) -> None: ...
