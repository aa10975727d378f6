"""The exponential tensor renormalization group."""

from collections.abc import Callable, Iterator, Sequence

from xtrg.methods.parameters import Cooling
from xtrg.methods.state import ThermalState
from xtrg.models.model import Model
from xtrg.mpo.algebra import product, square
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace

PACK_FROM = 40  # multiplets in one sector; below this, packing rows costs more than it saves


def is_reversible(model: Model, cooling: Cooling) -> bool:
    """Whether θ(ρ) = ρ, so that rows may be packed. θ reverses Trotter gates and, under U(1), turns the field over."""
    return cooling.start != "trotter" and not (model.field_z and model.symmetry(cooling.symmetry) != "none")


def xtrg(
    state: ThermalState,
    taus: Sequence[float],
    truncation: Callable[[ThermalState], Truncation],
    space: Workspace,
    may_pack: bool,
) -> Iterator[ThermalState]:
    """Yield ρ(2τ), ρ(4τ), … by squaring (Eq. 5 of the paper)."""
    for tau in taus:
        if may_pack and max(max(site.left.values()) for site in state.rho.sites) >= PACK_FROM:
            rho, discarded = square(state.rho, truncation(state), space)
        else:
            rho, discarded = product(state.rho, state.rho, truncation(state), space)
        state = ThermalState(rho, tau, discarded)
        yield state
