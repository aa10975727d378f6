"""The linearized tensor renormalization group, free of Trotter error as in the paper."""

from collections.abc import Iterator, Sequence

from xtrg.methods.state import ThermalState
from xtrg.mpo.algebra import product
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace


def ltrg(
    state: ThermalState, step: ThermalState, taus: Sequence[float], truncation: Truncation, space: Workspace
) -> Iterator[ThermalState]:
    """Multiply by `step` = ρ(τ₀) again and again, and yield the states at `taus`."""
    for tau in taus:
        rho, worst = state.rho, 0.0
        for _ in range(round((tau - state.tau) / step.tau)):
            rho, discarded = product(rho, step.rho, truncation, space)
            worst = max(worst, discarded)
        state = ThermalState(rho, tau, worst)
        yield state
