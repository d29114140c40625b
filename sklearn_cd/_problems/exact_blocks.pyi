from sklearn_cd._problems.blocks import BlockHessians
from sklearn_cd._problems.coordinates import CoordinateProblem

class ExactBlocks(CoordinateProblem):
    def __init__(self, problem: CoordinateProblem, hessians: BlockHessians) -> None: ...
