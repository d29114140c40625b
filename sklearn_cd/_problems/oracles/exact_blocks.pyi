from sklearn_cd._problems.oracles.base import CoordinateProblem
from sklearn_cd._problems.oracles.blocks import BlockHessians

class ExactBlocks(CoordinateProblem):
    def __init__(self, problem: CoordinateProblem, hessians: BlockHessians) -> None: ...
