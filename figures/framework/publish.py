"""Write docs/replication.md, its pictures and tables, and the README's totals, from results/ as it stands."""

import re
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import figures
from figures.framework.costs import cost_section
from figures.framework.gate import describe
from figures.framework.outcome import CLAIM_VERDICTS, Outcome, checks_tables, escape, markdown_table
from xtrg.errors import InputError
from xtrg.files import atomic
from xtrg.progress import duration

PAGE = Path("docs/replication.md")
COPIED = ("figure.png", "data.csv")
DEPARTURES = figures.ROOT / "figures" / "departures.md"
TOTALS = re.compile(r"(?<=<!-- totals -->\n).*?(?=<!-- /totals -->)", re.DOTALL)
LEAD = """\
<!-- Written by `snakemake publish`. Edit the figures' modules or figures/departures.md, not this page. -->
# Replication

B.-B. Chen, L. Chen, Z. Chen, W. Li and A. Weichselbaum, *Exponential Thermal Tensor Network Approach for Quantum
Lattice Models*, Phys. Rev. X **8**, 031082 (2018).
"""
KEY = """\
Each figure is shown at the largest scale that was run. `paper` has the paper's parameters; `desk` has its lattices and
temperatures, with down to a third of its bond dimensions. A *reference check* compares our numbers with exact or Monte
Carlo results. A *claim* is a number or statement of the paper, judged by a rule. It *needs a larger scale* if the run
was too small to decide it.
"""


def largest(target: str) -> Outcome | None:
    for scale in reversed(figures.SCALES):
        folder = Path("results", scale, target)
        if all((folder / name).is_file() for name in (*COPIED, "about.json", "checks.json")):
            try:
                return Outcome.read(folder)
            except ValueError as error:
                raise InputError(f"{folder} is damaged ({error}); delete it and make it again") from None
    return None


def totals(outcomes: Sequence[Outcome]) -> str:
    counts = sum((outcome.counts for outcome in outcomes), Counter[str]())
    claims, references = (sum(len(outcome.of_kind(kind)) for outcome in outcomes) for kind in ("claim", "reference"))
    scales = Counter(outcome.about["scale"] for outcome in outcomes)
    shown = ", ".join(f"{scales[scale]} at {scale} scale" for scale in reversed(figures.SCALES) if scales[scale])
    failing = ", ".join(figures.number(outcome.target) for outcome in outcomes if outcome.fails)
    return (
        f"Of {claims} claims taken from the paper, **{counts['reproduced']} are reproduced, "
        f"{counts['differs']} differ, and {counts['needs larger scale']} need a larger scale**.\n"
        f"{counts['pass']} of {references} checks against independent references pass. Figures and tables: {shown}.\n"
        + f"**These fail their checks, and their numbers should not be trusted: {failing}.**\n"
        * bool(failing)
    )


def _link(outcome: Outcome) -> str:
    return f"[{figures.number(outcome.target)}](#{outcome.target.lower()})"


def _summary(outcomes: Sequence[Outcome]) -> list[str]:
    rows = [
        [
            _link(outcome),
            escape(outcome.about["title"]),
            outcome.about["scale"],
            *(outcome.counts[verdict] or "" for verdict in CLAIM_VERDICTS),
            outcome.references_passed + ", **fails**" * outcome.fails,
        ]
        for outcome in outcomes
    ]
    return markdown_table(["", "Subject", "Scale", *map(str.capitalize, CLAIM_VERDICTS), "References passed"], rows)


def _differences(outcomes: Sequence[Outcome]) -> list[str]:
    rows = [
        [_link(outcome), *map(escape, (record["name"], describe(record)[1], describe(record)[0]))]
        for outcome in outcomes
        for record in outcome.records
        if record["verdict"] == "differs"
    ]
    return ["## The claims that differ", "", *markdown_table(["", "Claim", "Paper", "Ours"], rows)] if rows else []


def _commits(commits: list[str | None]) -> str:
    return ", ".join(f"`{commit}`" if commit else "an unrecorded commit" for commit in dict.fromkeys(commits))


def _section(outcome: Outcome) -> list[str]:
    about, target, number = outcome.about, outcome.target, figures.number(outcome.target)
    made = f"Drawn at {_commits([about.get('commit')])}."
    if runs := [run["provenance"] for run in about["runs"].values()]:
        made = (
            f"{len(runs)} run{'s' * (len(runs) > 1)}, {duration(sum(outcome.seconds.values()))} of CPU time, "
            f"made at {_commits([run.get('commit') for run in runs])}. {made}"
        )
    return [
        f'## <a id="{target.lower()}"></a>{number}: {escape(about["title"])}',
        "",
        f"![{number}](replication/{target}/figure.png)",
        "",
        escape(about.get("caption", "")),
        "",
        f"- Parameters: {about['scale']} scale; {escape(about['parameters'])}.",
        f"- {made}",
        f"- Check it: `./run snakemake {target} --config scale={about['scale']}`. "
        f"Numbers: [data.csv](replication/{target}/data.csv).",
        "",
        *checks_tables(outcome),
    ]


def page(outcomes: Sequence[Outcome]) -> str:
    lines = [LEAD, totals(outcomes), *_summary(outcomes), KEY, *_differences(outcomes)]
    lines += [DEPARTURES.read_text(encoding="utf-8"), *cost_section(outcomes)]
    return "\n".join(lines + [line for outcome in outcomes for line in _section(outcome)])


def publish() -> str:
    """Everything is read before anything is written. Returns the totals."""
    found = {target: largest(target) for target in figures.targets()}
    if missing := [target for target, outcome in found.items() if outcome is None]:
        raise InputError(f"results/ has nothing for {', '.join(missing)}; run `snakemake all` first")
    outcomes = list(filter(None, found.values()))
    files = {
        PAGE.with_suffix("") / o.target / name: (o.folder / name).read_bytes() for o in outcomes for name in COPIED
    }
    files[PAGE] = page(outcomes).encode()
    readme = Path("README.md")
    if readme.is_file() and TOTALS.search(text := readme.read_text(encoding="utf-8")):
        files[readme] = TOTALS.sub(lambda _: totals(outcomes), text).encode()
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as partial:
            partial.write_bytes(content)
    return totals(outcomes)


if __name__ == "__main__":
    try:
        print(f"{publish()}Wrote {PAGE}.")
    except InputError as error:
        sys.exit(f"error: {error}")
