"""Independent references: exact diagonalization, exact solutions, QMC and DMRG.

Nothing here uses the tensor networks or their lattices, so a mistake in those cannot cancel in a comparison.
"""

from xtrg.exact import dense
from xtrg.exact.records import FreeFermions, GroundState, Spectrum, Table
from xtrg.exact.storage import load

__all__ = ["FreeFermions", "GroundState", "Spectrum", "Table", "dense", "load"]
