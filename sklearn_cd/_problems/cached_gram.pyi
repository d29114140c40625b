from sklearn_cd._problems.coordinates import CoordinateProblem
from sklearn_cd._problems.view import View

class CachedGram(View):
    n_computed: int
    def __init__(self, inner: CoordinateProblem, capacity: int) -> None: ...
