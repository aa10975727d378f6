"""The Taylor series of exp(−τH)·ρ (Eq. 7 of the paper), for the series start and for SETTN."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from math import exp, inf, lgamma, log, sqrt

from xtrg.errors import InputError
from xtrg.mpo.algebra import Compressed, add, product
from xtrg.mpo.tensor import Mpo
from xtrg.mpo.truncation import Truncation
from xtrg.mpo.work import Workspace

BATCH = 4  # terms that are added in one compression
BATCH_BYTES = 2e8  # or fewer, once their exact sum takes this much memory
NEGLIGIBLE = 0.01  # a term is negligible at this fraction of the cutoff
CANCELLATION = log(1e3)


@dataclass
class _Sum:
    """One series on its way: a partial sum, and the terms that wait to be added to it."""

    tau: float
    terms: list[Mpo] = field(default_factory=list)
    largest: float = -inf  # ln of the norm of the largest term so far
    discarded: float = 0.0

    def exact_bytes(self) -> float:
        """The exact sum has the terms' bonds side by side, so its size goes as the square of their total."""
        return sum(sqrt(term.nbytes) for term in self.terms) ** 2

    def collect(self, truncation: Truncation, space: Workspace) -> None:
        floor = self.largest + log(NEGLIGIBLE * truncation.cutoff)
        self.terms = [term for term in self.terms if term.log_norm > floor]
        if len(self.terms) > 1:
            total, discarded = add(self.terms, truncation, space)
            self.terms, self.discarded = [total], max(self.discarded, discarded)


def taylor(rho: Mpo, h: Mpo, taus: Sequence[float], truncation: Truncation, space: Workspace) -> Iterator[Compressed]:
    """Yield Σ (−τ)ᵏ/k! · ρHᵏ for each of the ascending `taus`. All share the powers, and each stops by itself."""
    sums, power = [_Sum(tau) for tau in taus], rho
    for order in count():
        shares = []
        for series in sums:
            term = power.scaled(order * log(series.tau) - lgamma(order + 1), (-1) ** order)
            series.terms.append(term)
            series.largest = max(series.largest, term.log_norm)
            shares.append(exp(term.log_norm - series.largest))
            if len(series.terms) > BATCH or series.exact_bytes() > BATCH_BYTES:
                series.collect(truncation, space)
        while sums and shares[0] < NEGLIGIBLE * truncation.cutoff:
            series, _ = sums.pop(0), shares.pop(0)
            series.collect(truncation, space)
            if series.largest - series.terms[0].log_norm > CANCELLATION:
                raise InputError(f"the series for a step of τ = {series.tau:g} is lost to cancellation; use xtrg")
            yield Compressed(series.terms[0], series.discarded)
        if not sums:
            return
        # A term that is small beside the sum needs few digits of its own.
        power, discarded = product(power, h, replace(truncation, cutoff=truncation.cutoff / max(shares)), space)
        for series, share in zip(sums, shares, strict=True):
            series.discarded = max(series.discarded, discarded * share**2)
