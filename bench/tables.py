"""Sums up the figures, and writes them as Markdown."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field

from measure import SIZES, Group, Row

PLOT = "entry-points.svg"


@dataclass
class Section:
    """The figures for one set of programs, or for one library and its groups of entry points."""

    name: str
    rows: list[Row] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def by_command(rows: list[Row]) -> dict[str, list[Row]]:
    return {r.command: [row for row in rows if row.command == r.command] for r in rows}


def by_series(groups: list[Group]) -> dict[str, list[Group]]:
    return {g.series: [group for group in groups if group.series == g.series] for g in groups}


def means(rows: list[Row]) -> dict[str, float | None]:
    """The geometric mean of each ratio, over the rows that have it."""
    columns = {
        "clang_ratio": [row.clang_ratio for row in rows],
        "solve_ratio": [row.solve_ratio for row in rows if row.solve_ratio],
        "speedup": [row.speedup for row in rows],
    }
    return {name: statistics.geometric_mean(v) if v else None for name, v in columns.items()}


def plottable(groups: list[Group]) -> list[Group]:
    return [group for group in groups if group.work > 0 and group.solve > 0]


def power_fit(groups: list[Group]) -> tuple[float, float] | None:
    """The least-squares slope and intercept of log10(solve) against log10(edges * facts)."""
    work = [math.log10(group.work) for group in plottable(groups)]
    solve = [math.log10(group.solve) for group in plottable(groups)]
    if len(set(work)) < 2:
        return None
    slope, intercept = statistics.linear_regression(work, solve)
    return slope, intercept


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def ratio(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.{2 if seconds < 0.001 else 1 if seconds < 0.01 else 0}f}"


def overview(rows: list[Row]) -> str:
    def line(command: str, own: list[Row]) -> list[str]:
        mean, worst = means(own), max(own, key=lambda row: row.clang_ratio)
        return [
            f"`{command}`",
            str(len(own)),
            ratio(mean["clang_ratio"]),
            f"{ratio(worst.clang_ratio)} ({worst.program})",
            ratio(mean["solve_ratio"]),
            ratio(mean["speedup"]),
            f"{max(row.peak_mib for row in own):.0f}",
        ]

    header = ["Command", "Programs", "× clang", "Worst × clang", "× sequential", "Speed-up"]
    return table([*header, "Most MiB"], (line(*item) for item in by_command(rows).items()))


def details(command: str, rows: list[Row]) -> str:
    phases = list(dict.fromkeys(phase for row in rows for phase in row.phases))
    header = ["Program", *(size.title() for size in SIZES), *(f"`{phase}`" for phase in phases)]
    header += ["CPU", "MiB", "clang", "× clang", "× sequential"]
    header += ["`-j 1`", "`-j 2`", "Speed-up", "Same"]
    lines = (
        [
            row.program,
            *(f"{row.sizes[size]:,}" for size in SIZES),
            *(milliseconds(row.phases.get(phase, 0)) for phase in phases),
            milliseconds(row.cpu),
            f"{row.peak_mib:.0f}",
            milliseconds(row.clang_cpu),
            ratio(row.clang_ratio),
            ratio(row.solve_ratio),
            milliseconds(row.wall_j1),
            milliseconds(row.wall_j2),
            ratio(row.speedup),
            row.compared if row.identical else "**no**",
        ]
        for row in rows
    )
    title = f"<summary><code>{command}</code> on each program, with times in ms</summary>"
    return f"<details>{title}\n\n{table(header, lines)}\n\n</details>"


def entry_points(groups: list[Group]) -> str:
    def line(own: list[Group]) -> list[str]:
        solves = [group.solve for group in own]
        return [
            str(len(own[0].entries)),
            str(len(own)),
            *(f"{statistics.median_low(g.sizes[size] for g in own):,}" for size in SIZES),
            *(milliseconds(pick(solves)) for pick in (statistics.median_low, statistics.mean, max)),
        ]

    header = ["Entry points", "Groups", *(size.title() for size in SIZES)]
    text = table([*header, "Solve, ms", "Mean", "Most"], map(line, by_series(groups).values()))
    fit = power_fit(groups)
    growth = f" Solve time grows as (edges × facts)^{fit[0]:.2f}." if fit else ""
    return f"{text}\n\nSizes and solve times are medians over the groups.{growth}"


def markdown(section: Section, conditions: str) -> str:
    parts = [overview(section.rows)] if section.rows else []
    parts += [details(*item) for item in by_command(section.rows).items()]
    if section.groups:
        parts.append(entry_points(section.groups))
    if plottable(section.groups):
        parts.append(f"![Solve time against edges times facts, on logarithmic axes]({PLOT})")
    if section.left_out:
        parts.append(f"Left out: {', '.join(section.left_out)}.")
    if section.failures:
        parts.append("Failed:\n\n" + "\n".join(f"- {failure}" for failure in section.failures))
    return "\n\n".join([*parts, conditions]) + "\n"
