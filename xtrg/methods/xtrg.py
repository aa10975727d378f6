"""The exponential tensor renormalization group."""

from collections.abc import Callable, Iterator, Sequence

from xtrg.methods.state import ThermalState
from xtrg.mpo.algebra import product
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace


def xtrg(
    state: ThermalState, taus: Sequence[float], truncation: Callable[[ThermalState], Truncation], space: Workspace
) -> Iterator[ThermalState]:
    """Yield ρ(2τ), ρ(4τ), … by squaring (Eq. 5 of the paper)."""
    for tau in taus:
        rho, discarded = product(state.rho, state.rho, truncation(state), space)
        state = ThermalState(rho, tau, discarded)
        yield state
