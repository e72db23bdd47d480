"""Exact total-variation denoising, minimum cuts and submodular minimization.

Every result carries a status and a certified bound on its distance from the optimum.

>>> import sfmtv
>>> sfmtv.denoise([3, 9, 4, 8], 1).values
array([4., 7., 6., 7.])
"""

from ._fits import constant_lambda, denoise, denoise_path, isotonic
from ._native import __version__
from ._results import MaxFlow, SetSolution, Solution
from ._sets import cut, max_flow, minimize, segment
from ._terms import Coverage, Term

__all__ = [
    "Coverage",
    "MaxFlow",
    "SetSolution",
    "Solution",
    "Term",
    "__version__",
    "constant_lambda",
    "cut",
    "denoise",
    "denoise_path",
    "isotonic",
    "max_flow",
    "minimize",
    "segment",
]
