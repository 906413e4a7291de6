"""The portrait of a case's operator."""

import logging

import numpy as np

from pseudospec_cli.core.arrays import Array
from pseudospec_cli.experiment.trial import Trial
from pseudospec_cli.operators import MatrixOperator
from pseudospec_cli.spectra.portrait import Portrait
from pseudospec_cli.spectra.window import Window

log = logging.getLogger(__name__)

EXACT_EIGENVALUES = 400


def portrait_of(
    trial: Trial, window: Window | None, points: int | None, eps: list[float] | None
) -> tuple[Portrait, Array | None]:
    """The portrait, with the modes in use if the case has data; and the limit curve, if any."""
    operator, end = trial.operator, float(trial.times.max())
    matrix, computed = operator.as_matrix(), isinstance(operator, MatrixOperator)
    for text in operator.warnings():
        log.warning("%s", text)
    if not operator.bounded:
        log.info("the portrait is that of a discretisation of order %d.", matrix.shape[0])
    has_modes = "initial" in trial.settings and (end or not computed)
    portrait = Portrait(
        matrix,
        operator.bounded,
        exact=None if computed else operator.eigenvalues(EXACT_EIGENVALUES),
        modes=trial.solver.expansion.eigenvalues if has_modes else None,
        end=end or None,
        window=window,
        points=points,
        eps=eps,
    )
    return portrait, operator.limit_curve(np.linspace(*portrait.axes[1][[0, -1]], 400))
