"""What the paper scale costs: estimated for every target, and measured where it has run."""

from collections.abc import Sequence

import numpy as np

import figures
from figures.framework.outcome import Outcome, markdown_table
from figures.framework.plan import run_name
from xtrg.cost import Cost, estimate

COMPARED_FROM = 10.0  # seconds; shorter runs are mostly start-up


def _costs(target: str, scale: str) -> dict[str, Cost]:
    jobs = figures.module(target).plan(scale).jobs.values()
    return {run_name(job): estimate(job.model, job.cooling) for job in jobs}


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:.{2 if seconds < 3600 else 1}f}"


def _accuracy(outcomes: Sequence[Outcome]) -> str:
    """The cost model against the runs behind the page."""
    ratios = {}
    for outcome in outcomes:
        costs = _costs(outcome.target, outcome.about["scale"])
        for name, seconds in outcome.seconds.items():
            if name in costs and seconds >= COMPARED_FROM:
                ratios[name] = seconds / costs[name].seconds
    if not ratios:
        return "No run behind this page is long enough to test the model."
    low, median, high = np.percentile(list(ratios.values()), [0, 50, 100])
    return (
        f"Of the runs behind this page, {len(ratios)} took {COMPARED_FROM:.0f} s or more. Their true time was "
        f"{low:.1f} to {high:.1f} times the estimate, with a median of {median:.2f}."
    )


def cost_section(outcomes: Sequence[Outcome]) -> list[str]:
    rows = []
    everything: dict[str, Cost] = {}
    for outcome in outcomes:
        if costs := _costs(outcome.target, "paper"):
            everything |= costs
            measured = _hours(sum(outcome.seconds.values())) if outcome.about["scale"] == "paper" else "not run"
            hours, memory = _hours(sum(c.seconds for c in costs.values())), max(c.memory_gb for c in costs.values())
            rows.append([figures.number(outcome.target), len(costs), measured, hours, f"{memory:.1f}"])
    total = sum(cost.seconds for cost in everything.values())
    lead = (
        f"The [cost model](performance.md#the-cost-model) **estimates** {total / 3600:.0f} core-hours for the whole "
        f"paper, in {len(everything)} runs that a [cluster](cluster.md) can take side by side. {_accuracy(outcomes)}"
    )
    header = ["Figure", "Runs", "Core-hours, measured", "Core-hours, estimated", "GB of the largest run, estimated"]
    return ["## The cost of paper scale", "", lead, "", *markdown_table(header, rows)]
