"""The time and the memory of each model under each scheme."""

from .workloads import MODELS, SCHEMES, fit_quietly, make_workload, peak_bytes


class Fit:
    """A fit on 2,000 rows, to the default `tol` or for 50 epochs, whichever comes first."""

    params = (list(MODELS), SCHEMES)
    param_names = ("model", "solver")
    per_row = None

    def setup(self, model, solver):
        self.workload = make_workload(model, solver, 2000, self.per_row, max_iter=50)

    def time_fit(self, model, solver):
        fit_quietly(*self.workload)

    def track_peak_memory(self, model, solver):
        return peak_bytes(*self.workload)

    track_peak_memory.unit = "bytes"


class SparseFit(Fit):
    per_row = 10
