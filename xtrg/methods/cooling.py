"""One cooling run: a start, then one of the three methods."""

from collections.abc import Iterator
from dataclasses import replace

from threadpoolctl import ThreadpoolController

from xtrg.cost import environment_budget
from xtrg.methods import settn
from xtrg.methods.grids import grid_taus, linear_step
from xtrg.methods.ltrg import ltrg
from xtrg.methods.parameters import Cooling
from xtrg.methods.shortcuts import Precision, precision
from xtrg.methods.start import STARTS
from xtrg.methods.state import ThermalState
from xtrg.methods.xtrg import xtrg
from xtrg.models.model import Model
from xtrg.mpo.basis import local_basis
from xtrg.mpo.canonical import compress_svd
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace


def grid_betas(cooling: Cooling) -> list[float]:
    """The β of the states that `cool` yields."""
    return [2 * tau for tau in grid_taus(cooling)]


def _start(model: Model, cooling: Cooling, truncation: Truncation, space: Workspace) -> ThermalState:
    basis = local_basis(model.symmetry(cooling.symmetry), model.spin)
    rho = STARTS[cooling.start](model, basis, cooling.tau0, truncation, space)
    if cooling.start_bond_dim:
        rho = compress_svd(rho, replace(truncation, bond_dim=cooling.start_bond_dim))
    return ThermalState(rho, cooling.tau0)


def _states(
    model: Model, cooling: Cooling, state: ThermalState | None, accuracy: Precision, space: Workspace
) -> Iterator[ThermalState]:
    def truncation(tau: float) -> Truncation:
        is_early = cooling.start_bond_dim and tau <= cooling.start_until
        bond_dim = min(cooling.bond_dim, cooling.start_bond_dim or 0) if is_early else cooling.bond_dim
        return accuracy.truncation(tau * model.energy_scale, bond_dim, cooling.sweeps)

    first = replace(truncation(cooling.tau0), bond_dim=cooling.bond_dim)
    start = None
    if state is None:
        state = start = _start(model, cooling, first, space)
        yield state
    taus = [tau for tau in grid_taus(cooling) if tau > state.tau * (1 + 1e-9)]
    if cooling.method == "xtrg":
        yield from xtrg(state, taus, truncation, space)
    elif cooling.method == "ltrg":
        yield from ltrg(state, start or _start(model, cooling, first, space), taus, first, space)
    elif cooling.grid == "maclaurin":
        yield from settn.maclaurin(model, state.rho.basis.symmetry.name, taus, first, space)
    else:
        yield from settn.pointwise(model, state, taus, linear_step(cooling), first, space)


def cool(
    model: Model, cooling: Cooling, resume: ThermalState | None = None, threads: int = 1
) -> Iterator[ThermalState]:
    """Yield the thermal states at `grid_betas(cooling)`, or those after `resume`, with the same numbers."""
    blas = ThreadpoolController()
    with Workspace(threads, environment_budget(model, cooling)) as space:
        # The kernel's matrices are too small for threads inside BLAS: it runs whole tasks side by side instead.
        with blas.limit(limits=1):
            accuracy = precision(model, cooling, lambda pilot, exact: _states(model, pilot, None, exact, space))
        states = _states(model, cooling, resume, accuracy, space)
        while True:
            with blas.limit(limits=1):
                state = next(states, None)
            if state is None:
                return
            yield state
