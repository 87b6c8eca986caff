"""Draws solve time against edges times facts, on logarithmic axes, as SVG."""

import html
import math
from dataclasses import dataclass

from measure import Group
from tables import by_series, plottable, power_fit

WIDTH, HEIGHT = 720, 440
LEFT, RIGHT, TOP, BOTTOM = 80, 690, 50, 380
# Each series has its own shape as well as its own colour.
MARKS = {
    "5": ("#0072b2", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"),
    "10": ("#e69f00", "m-3.5-3.5h7v7h-7z"),
    "50": ("#009e73", "m0-6l6 10h-12z"),
    "all": ("#d55e00", "m0-7l7 7l-7 7l-7-7z"),
}
DASHED = 'stroke="#666" stroke-dasharray="5 4"'


@dataclass(frozen=True)
class Axis:
    """Maps powers of ten to pixels."""

    powers: range
    start: int
    end: int

    def at(self, power: float) -> float:
        share = (power - self.powers[0]) / (len(self.powers) - 1)
        return round(self.start + share * (self.end - self.start), 1)


def axis_over(powers: list[float], start: int, end: int) -> Axis:
    return Axis(range(math.floor(min(powers)), math.floor(max(powers)) + 2), start, end)


def text(x: float, y: float, anchor: str, content: str, more: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}"{more}>{content}</text>'


def mark(series: str, x: float, y: float) -> str:
    colour, shape = MARKS[series]
    return f'<path d="M{x} {y}{shape}" fill="{colour}" fill-opacity=".6" stroke="{colour}"/>'


def grid(across: Axis, up: Axis) -> list[str]:
    parts = []
    for power in across.powers:
        x, label = across.at(power), f'10<tspan dy="-6" font-size="10">{power}</tspan>'
        parts.append(f'<path d="M{x} {TOP}V{BOTTOM}" stroke="#ddd"/>')
        parts.append(text(x, BOTTOM + 22, "middle", label))
    for power in up.powers:
        parts.append(f'<path d="M{LEFT} {up.at(power)}H{RIGHT}" stroke="#ddd"/>')
        parts.append(text(LEFT - 8, up.at(power) + 4, "end", f"{10.0 ** (power + 3):g}"))
    turned = ' transform="rotate(-90)"'
    parts.append(text((LEFT + RIGHT) / 2, HEIGHT - 14, "middle", "Edges × facts"))
    parts.append(text(-(TOP + BOTTOM) / 2, 24, "middle", "Concurrent solve, CPU ms", turned))
    return parts


def scatter(library: str, measured: list[Group]) -> str:
    """At least one group must be plottable."""
    groups = plottable(measured)
    work = [math.log10(group.work) for group in groups]
    solve = [math.log10(group.solve) for group in groups]
    fit = power_fit(groups)
    ends = [(x, fit[0] * x + fit[1]) for x in (min(work), max(work))] if fit else []
    across = axis_over(work, LEFT, RIGHT)
    up = axis_over(solve + [y for _, y in ends], BOTTOM, TOP)

    title = f"Reaching definitions in {html.escape(library)}, by groups of entry points"
    parts = [f"<title>{title}</title>", '<rect width="100%" height="100%" fill="white"/>']
    parts += [text(LEFT, 30, "start", title, ' font-size="16"'), *grid(across, up)]
    parts += [mark(g.series, across.at(x), up.at(y)) for g, x, y in zip(groups, work, solve)]
    line = TOP + 20
    for series, own in by_series(groups).items():
        label = f"All {len(own[0].entries)}" if series == "all" else f"Groups of {series}"
        parts += [mark(series, LEFT + 22, line), text(LEFT + 40, line + 4, "start", label)]
        line += 20
    if fit:
        points = " ".join(f"{across.at(x)} {up.at(y)}" for x, y in ends)
        parts.append(f'<path d="M{points}M{LEFT + 10} {line}h24" {DASHED}/>')
        parts.append(text(LEFT + 40, line + 4, "start", f"Fit, with slope {fit[0]:.2f}"))
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13" fill="#222">'
    )
    return "\n".join([opening, *parts, "</svg>"]) + "\n"
