"""Results as Markdown, and their places in the docs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.paper.experiment import Result
from benchmarks.paper.methods import FTAL, KLIEP, M_STATISTIC, ONS
from benchmarks.paper.published import Published
from benchmarks.paper.rows import Outcome, Row

DOCS = Path(__file__).parents[2] / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, ["---"] * len(header), *rows])


def rewrite(page: Path, name: str, table: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->`."""
    start, end = f"<!-- {name} -->\n", "<!-- end -->"
    place = re.compile(f"{re.escape(start)}.*?{end}", re.DOTALL)
    text, found = place.subn(lambda _: f"{start}\n{table}\n{end}", page.read_text(encoding="utf-8"))
    if found != 1:
        raise ValueError(f"{page} must have one place for the table {name}, and has {found}")
    page.write_text(text, encoding="utf-8")


def results_table(outcome: Outcome) -> str:
    rows = []
    for published, as_published, tuned, theirs in outcome.comparisons:
        rows.append([published.method.name, "paper", *_published_cells(published)])
        if theirs:
            rows.append(["", "ours, its threshold", *_cells(theirs)])
        if tuned == as_published:
            rows.append(["", "ours, same and tuned", *_cells(tuned)])
        else:
            rows += [["", "ours, same", *_cells(as_published)], ["", "ours, tuned", *_cells(tuned)]]
    rows.append([outcome.detector_default.method.name, "default", *_cells(outcome.detector_default)])
    rows.append(["", "tuned", *_cells(outcome.detector_tuned)])
    last = "95% interval" if outcome.detector_default.result.interval else "Delay without misses"
    return markdown(
        ["Method", "Source", "Parameters", "Threshold", "False alarms", "Missed", "Delay", last], rows
    )


def summary_table(outcomes: Mapping[str, Outcome]) -> str:
    """For each FALCON cell: whether ours is in the paper's spread, and ahead of our tuned baselines."""
    rows = []
    for name, outcome in outcomes.items():
        by_name = {each.published.method.name: each for each in outcome.comparisons}
        for published, as_published, tuned, _ in (by_name[ONS], by_name[FTAL]):
            verdicts = [_against_paper(row.result, published) for row in (as_published, tuned)]
            rivals = [_against(tuned.result, by_name[rival].tuned.result) for rival in (KLIEP, M_STATISTIC)]
            rows.append([name, published.method.name.removeprefix("FALCON, "), *verdicts, *rivals])
    header = ["Experiment", "Optimiser", "Same parameters", "Tuned", "Against KLIEP", "Against M-statistic"]
    return markdown(header, rows)


def _against_paper(result: Result, published: Published) -> str:
    gap = result.delay - published.delay
    verdict = "within" if abs(gap) <= published.spread else "**slower**" if gap > 0 else "faster"
    more = published.false_alarms is not None and result.false_alarms > published.false_alarms
    return verdict + ", **more false alarms**" * more


def _against(ours: Result, rival: Result) -> str:
    # The synthetic examples' procedure fixes the false-alarm rate, so only the delay tells.
    extra = 0 if ours.interval else ours.false_alarms - rival.false_alarms
    if ours.delay < rival.delay:
        return "ahead" if extra <= 0 else "sooner, more false alarms"
    return "**behind**" if extra >= 0 else "later, fewer false alarms"


def _published_cells(published: Published) -> list[str]:
    false_alarms = "" if published.false_alarms is None else str(published.false_alarms)
    parameters = published.method.parameters.split(", window")[0]  # the paper gives no window
    delay = f"{published.delay} ± {published.spread}"
    return [parameters, f"{published.threshold:g}", false_alarms, "", delay, ""]


def _cells(row: Row) -> list[str]:
    result = row.result
    threshold = f"{result.threshold:.3g}" + (f" (x{row.factor:g})" if row.factor != 1 else "")
    if result.interval:
        counts = [f"{result.false_alarms:.1%}", f"{result.missed:.1%}"]
        last = "{:.1f} to {:.1f}".format(*result.interval)
    else:
        counts = [str(result.false_alarms), str(result.missed)]
        last = f"{result.delay_if_found:.1f}" if result.missed and result.delay_if_found else ""
    return [row.method.parameters, threshold, *counts, f"{result.delay:.1f} ± {result.spread:.1f}", last]
