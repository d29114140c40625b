"""Schemes that read one sample and then move all the coefficients, lazily if X is sparse."""

from sklearn_cd._solvers.samplewise.form import SamplewiseFormulation
from sklearn_cd._solvers.samplewise.spdc import Spdc
from sklearn_cd._solvers.samplewise.stages import spdc_in_stages, svrg_in_stages
from sklearn_cd._solvers.samplewise.svrg import Svrg

__all__ = ["SamplewiseFormulation", "Spdc", "Svrg", "spdc_in_stages", "svrg_in_stages"]
