from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.oracles.blocks import BlockHessians

class ExactBlocks(CoordinateOracle):
    def __init__(self, problem: CoordinateOracle, hessians: BlockHessians) -> None: ...
