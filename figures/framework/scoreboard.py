"""One page of all verdicts at a scale: python -m figures.framework.scoreboard OUT.md ABOUT.json..."""

import json
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from figures.framework.gate import blocks, describe
from xtrg.files import atomic

CLAIM_VERDICTS = ("reproduced", "differs", "needs larger scale")


def escape(text: object) -> str:
    """Text that Markdown shows as it is, on one line."""
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(str(text).split()))


def markdown_table(header: list[str], rows: Iterable[Iterable[object]]) -> list[str]:
    """The lines of a table whose cells are already Markdown."""
    return ["| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)] + [""]


def checks_table(records: list[dict[str, Any]]) -> list[str]:
    """The lines of a table of checks. Of many points, it shows the one nearest to failing."""
    rows = []
    for record in records:
        verdict = f"**{record['verdict']}: fails the target**" if blocks(record) else record["verdict"]
        name, *rest = map(escape, (record["name"], *describe(record), record["source"], record["reason"]))
        rows.append([name, record["kind"], verdict, *rest])
    return markdown_table(["Check", "Kind", "Verdict", "Ours", "Expected", "Tolerance", "Source", "Reason"], rows)


def scoreboard(folders: list[Path]) -> str:
    """The page for the targets in `folders`, which lie beside it."""
    summary, sections = [], []
    totals: Counter[str] = Counter()
    seconds: dict[str, float] = {}
    for folder in folders:
        about, records = (json.loads((folder / name).read_bytes()) for name in ("about.json", "checks.json"))
        target, title = about["target"], escape(about["title"])
        counts = Counter(record["verdict"] for record in records)
        totals += counts
        own = {name: run["seconds"] for name, run in about["runs"].items()}
        seconds |= own
        gate = "**fails**" if any(map(blocks, records)) else "passes"
        passed = f"{counts['pass']} of {sum(record['kind'] == 'reference' for record in records)}"
        verdicts = [counts[verdict] for verdict in CLAIM_VERDICTS]
        summary.append([f"[{target}](#{target.lower()})", title, gate, passed, *verdicts, f"{sum(own.values()):.0f}"])
        sections += [f"## {target}", "", f"{title}. {escape(about['parameters'])}", ""]
        sections += [f"![{target}]({target}/figure.png)", "", *checks_table(records)]
        sections += [*(f"- {escape(note)}" for note in about["notes"]), ""]
    header = ["Target", "Subject", "Gate", "References passed", *map(str.capitalize, CLAIM_VERDICTS), "CPU seconds"]
    lead = (
        f"Reference checks passed: {totals['pass']}. Failed checks: {totals['fail']}. Claims of the paper: "
        + ", ".join(f"{totals[verdict]} × {verdict}" for verdict in CLAIM_VERDICTS)
        + f". The {len(seconds)} cooling runs took {sum(seconds.values()):.0f} CPU seconds, without measurements."
    )
    heading = f"# Scoreboard, {folders[0].parent.name} scale"
    return "\n".join([heading, "", lead, "", *markdown_table(header, summary), *sections])


if __name__ == "__main__":
    with atomic(sys.argv[1]) as partial:
        partial.write_text(scoreboard([Path(about).parent for about in sys.argv[2:]]), encoding="utf-8")
