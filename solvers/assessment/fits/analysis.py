"""The `fits` analysis."""

import numpy as np

from solvers.assessment.fits.data import join
from solvers.assessment.fits.diagnostics import judge
from solvers.assessment.fits.problem import pose
from solvers.assessment.fits.report import report
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.result import FitResult
from solvers.assessment.fits.retrospective import look_back, peeled
from solvers.assessment.fits.shooting import estimation as observation_error
from solvers.assessment.fits.state_space import estimation as state_space
from solvers.assessment.fits.unfished_start import start_in_doubt
from solvers.schema import Progress, no_progress

METHODS = {"observation-error": observation_error, "state-space": state_space}


@np.errstate(all="ignore")
def fit(request: FitRequest, progress: Progress = no_progress) -> FitResult:
    method = METHODS[request.method]
    problem = pose(request, join(request))
    peels = peeled(problem)
    best, references, uncertainty = method.estimate(problem, progress)
    hindsight = look_back(best, references, peels, method.best_fit, progress)
    progress(0.95, "checking the fit")
    result = report(best, references, uncertainty, hindsight)
    return judge(result, best, uncertainty, start_in_doubt(best, method.best_fit))
