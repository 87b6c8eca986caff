"""Runs lockflow and clang on a program, and turns their costs into figures."""

import hashlib
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from programs import BenchError, Library, Program, first_error

SIZES = ("nodes", "edges", "facts", "threads", "locks")
GROUP_SIZES = (5, 10, 50)
LARGEST_COMPARED_REPORT = 2_000_000  # results or pointer targets; more take too long to write


@dataclass(frozen=True)
class Tools:
    lockflow: str
    clang: str
    repeat: int
    timeout: float


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    peak_mib: float


@dataclass(frozen=True)
class Summary:
    cost: Cost
    counts: dict[str, int]
    phases: dict[str, float]

    @property
    def solve(self) -> float:
        return self.phases.get("sequential", 0) + self.phases.get("interference", 0)


@dataclass(frozen=True)
class Row:
    """One command on one program. Times are in seconds."""

    program: str
    command: str
    sizes: dict[str, int]
    phases: dict[str, float]
    cpu: float
    peak_mib: float
    clang_cpu: float
    clang_ratio: float
    solve_ratio: float | None  # concurrent to sequential, for a command that has such a solve
    wall_j1: float
    wall_j2: float
    speedup: float
    compared: str  # "report", or "counts" where the report is too large
    identical: bool


@dataclass(frozen=True)
class Group:
    """Reaching definitions from some of a library's entry points."""

    series: str
    entries: list[str]
    sizes: dict[str, int]
    solve: float

    @property
    def work(self) -> int:
        return self.sizes["edges"] * self.sizes["facts"]


def execute(command: list[str], folder: Path, good: Sequence[int]) -> tuple[Cost, bytes]:
    """Gives a command's cost and output. It must exit with one of the `good` statuses."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=out, stderr=err)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode not in good:
            cause = first_error(err.read().decode(errors="replace"))
            raise BenchError(f"{Path(command[0]).name} ended with {child.returncode}: {cause}")
        return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024), out.read()


def lockflow(tools: Tools, program: Program, *words: str) -> tuple[Cost, bytes]:
    command = [tools.lockflow, *words, "--timeout", f"{tools.timeout:g}", *program.arguments]
    return execute(command, program.folder, good=(0, 1))


def summarize(tools: Tools, program: Program, *words: str) -> Summary:
    cost, text = lockflow(tools, program, *words, "--summary")
    counts = json.loads(text)
    phases = counts.pop("seconds")
    return Summary(cost, counts, phases)


def report_digest(tools: Tools, program: Program, *words: str) -> bytes:
    """The report stays on disk, since a child's peak memory starts from that of this process."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.json")
        lockflow(tools, program, *words, "--format", "json", "-o", str(path))
        with path.open("rb") as report:
            return hashlib.file_digest(report, "sha256").digest()


def clang_seconds(tools: Tools, program: Program) -> float:
    return sum(
        execute(unit.clang_command(tools.clang, "-fsyntax-only"), unit.folder, good=(0,))[0].cpu
        for unit in program.units
    )


def first_summary(tools: Tools, program: Program, command: str) -> tuple[list[str], Summary]:
    """Warms the caches, and gives the words that run the command: a library needs an option."""
    try:
        return [command], summarize(tools, program, command)
    except BenchError as error:
        if "no function 'main'" not in str(error):
            raise
    return [command, "--library"], summarize(tools, program, command, "--library")


def measure(tools: Tools, program: Program, command: str) -> Row:
    """The runs that a ratio compares alternate, so that a change of load falls on both."""
    words, first = first_summary(tools, program, command)
    clang: list[float] = []
    single: list[Summary] = []
    double: list[Summary] = []
    sequential: list[float] = []
    for _ in range(tools.repeat):
        clang.append(clang_seconds(tools, program))
        single.append(summarize(tools, program, *words, "-j", "1"))
        double.append(summarize(tools, program, *words, "-j", "2"))
        if "sequential" in first.phases:
            sequential.append(summarize(tools, program, *words, "-j", "1", "--sequential").solve)

    identical = all(run.counts == first.counts for run in single + double)
    report_size = max(first.counts["results"], first.counts["pointer_targets"])
    is_small = report_size <= LARGEST_COMPARED_REPORT
    if is_small:
        identical &= len({report_digest(tools, program, *words, "-j", j) for j in "12"}) == 1

    best = min(single, key=lambda run: run.cost.cpu)
    wall_j1, wall_j2 = (min(run.cost.wall for run in runs) for runs in (single, double))
    least_sequential = min(sequential, default=0)
    return Row(
        program=program.name,
        command=command,
        sizes={size: best.counts[size] for size in SIZES},
        phases=best.phases,
        cpu=best.cost.cpu,
        peak_mib=max(run.cost.peak_mib for run in single + double),
        clang_cpu=min(clang),
        clang_ratio=best.cost.cpu / min(clang),
        solve_ratio=min(r.solve for r in single) / least_sequential if least_sequential else None,
        wall_j1=wall_j1,
        wall_j2=wall_j2,
        speedup=wall_j1 / wall_j2,
        compared="report" if is_small else "counts",
        identical=identical,
    )


def entry_groups(entries: list[str], most: int | None) -> Iterator[tuple[str, list[str]]]:
    """Consecutive full groups of each size, evenly thinned to `most`, then all the entries."""
    for size in GROUP_SIZES:
        if size < len(entries):
            count = len(entries) // size
            taken = min(count, most or count)
            for start in (i * count // taken * size for i in range(taken)):
                yield str(size), entries[start : start + size]
    yield "all", entries


def measure_group(tools: Tools, library: Library, series: str, entries: list[str]) -> Group:
    words = ["reaching", "-j", "1", *(word for name in entries for word in ("--entry", name))]
    runs = [summarize(tools, library.program, *words) for _ in range(tools.repeat)]
    sizes = {size: runs[0].counts[size] for size in SIZES}
    return Group(series, entries, sizes, min(run.solve for run in runs))
