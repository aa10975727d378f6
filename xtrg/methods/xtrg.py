"""The exponential tensor renormalization group."""

from collections.abc import Callable, Iterator, Sequence

from xtrg.methods.state import ThermalState
from xtrg.models.model import Model
from xtrg.mpo.algebra import Compressed, product, square
from xtrg.mpo.tensor import Mpo
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace

PACK_FROM = 40  # multiplets in one sector; below this, packing rows costs more than it saves


def is_reversible(model: Model, symmetry: str, start: str = "series") -> bool:
    """Whether θ(ρ) = ρ, so that rows may be packed. θ reverses Trotter gates and, under U(1), turns the field over."""
    return start != "trotter" and not (model.field_z and model.symmetry(symmetry) != "none")


def squared(rho: Mpo, truncation: Truncation, space: Workspace, may_pack: bool) -> Compressed:
    if may_pack and max(max(site.left.values()) for site in rho.sites) >= PACK_FROM:
        return square(rho, truncation, space)
    return product(rho, rho, truncation, space)


def xtrg(
    state: ThermalState,
    taus: Sequence[float],
    truncation: Callable[[ThermalState], Truncation],
    space: Workspace,
    may_pack: bool,
) -> Iterator[ThermalState]:
    """Yield ρ(2τ), ρ(4τ), … by squaring (Eq. 5 of the paper)."""
    for tau in taus:
        rho, discarded = squared(state.rho, truncation(state), space, may_pack)
        state = ThermalState(rho, tau, discarded)
        yield state
