"""Measures lockflow against clang's parse, on generated programs or on those that you name."""

import argparse
import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import generate
from measure import Tools, entry_groups, measure, measure_group
from plot import scatter
from programs import BenchError, Library, Program, library_under, programs_under
from tables import PLOT, Section, by_command, markdown, means, plottable, power_fit


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def folder(text: str) -> Path:
    path = Path(text).expanduser().resolve()
    if not path.is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return path


def executable(text: str) -> str:
    path = shutil.which(text)
    if not path:
        raise argparse.ArgumentTypeError(f"cannot run {text}")
    return os.path.abspath(path)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    add = parser.add_argument
    add("--programs", type=folder, metavar="DIR", help="measure each program under this folder")
    add("--library", type=folder, metavar="DIR", help="measure these sources as one library")
    add("--library-flags", type=shlex.split, default=[], metavar="FLAGS", help="its compiler flags")
    add("--library-name", metavar="NAME", help="its name in the tables and the plot")
    add("--commands", nargs="+", default=["reaching", "live", "races"], metavar="COMMAND")
    add("--sizes", nargs="+", type=positive, default=[100, 1000], help="of generated programs")
    add("--repeat", type=positive, default=3, metavar="N", help="take the best of N runs (3)")
    add("--groups", type=positive, metavar="N", help="at most N groups of each size (all)")
    add("--timeout", type=positive, default=120, metavar="SECONDS", help="for one run (120)")
    add("--lockflow", type=executable, default="build/lockflow", metavar="FILE")
    add("--clang", type=executable, default="clang-19", metavar="FILE")
    add("--output", type=Path, default="build/bench", metavar="DIR", help="(build/bench)")
    add("--update", type=Path, metavar="FILE", help="replace the marked tables in this page")
    options = parser.parse_args()
    if options.update and not options.update.is_file():
        parser.error(f"argument --update: {options.update} is not a file")
    return options


def describe_conditions(tools: Tools) -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    clang = subprocess.run([tools.clang, "-dumpversion"], capture_output=True, text=True).stdout
    return (
        f"Measured on {processor[1] if processor else platform.machine()} with "
        f"{len(os.sched_getaffinity(0))} cores and clang {clang.strip()}; "
        f"best of {tools.repeat}; load average {os.getloadavg()[0]:.1f} at the start."
    )


def program_section(
    name: str, tools: Tools, programs: list[Program], commands: list[str]
) -> Section:
    section = Section(name)
    for program in programs:
        print(f"bench: {program.name}", file=sys.stderr)
        for command in commands:
            try:
                section.rows.append(measure(tools, program, command))
                if not section.rows[-1].identical:
                    raise BenchError("the results differ between runs with -j 1 and -j 2")
            except (BenchError, OSError) as error:
                section.failures.append(f"{program.name}, {command}: {error}")
    return section


def library_section(
    name: str, tools: Tools, library: Library, options: argparse.Namespace
) -> Section:
    section = program_section(name, tools, [library.program], options.commands)
    section.left_out = library.left_out
    if not section.rows:
        return section  # every group would fail in the same way
    groups = list(entry_groups(library.entries, options.groups))
    print(f"bench: {len(groups)} groups of {len(library.entries)} entry points", file=sys.stderr)
    for series, entries in groups:
        try:
            section.groups.append(measure_group(tools, library, series, entries))
        except BenchError as error:
            section.failures.append(f"{len(entries)} entry points from {entries[0]}: {error}")
    return section


def measure_all(options: argparse.Namespace, tools: Tools) -> tuple[list[Section], str | None]:
    """Gives the sections and the plot. All input is read before the first measurement."""
    programs: list[Program] = []
    library: Library | None = None
    prefix = ""
    if options.programs:
        programs = list(programs_under(options.programs))
        if not programs:
            raise BenchError(f"{options.programs}: no .c or .i file, and no compile database")
    if options.library:
        name = options.library_name or options.library.name
        library = library_under(name, options.library, options.library_flags, tools.clang)
    if not programs and not library:
        prefix, home = "generated-", options.output.resolve() / "generated"
        programs = [p for size in options.sizes for p in generate.write_programs(home, size)]
        sources = generate.write_library(home, max(options.sizes))
        library = library_under(sources.name, sources, [], tools.clang)

    sections, plot = [], None
    if programs:
        sections.append(program_section(f"{prefix}programs", tools, programs, options.commands))
    if library:
        sections.append(library_section(f"{prefix}library", tools, library, options))
        if plottable(sections[-1].groups):
            plot = scatter(library.program.name, sections[-1].groups)
    return sections, plot


def as_json(section: Section) -> dict[str, object]:
    fit = power_fit(section.groups)
    mean = {command: means(rows) for command, rows in by_command(section.rows).items()}
    return asdict(section) | {"geometric_means": mean, "slope": fit[0] if fit else None}


def update_page(page: Path, tables: dict[str, str], plot: str | None) -> None:
    """Replaces what lies between <!-- NAME --> and <!-- end -->, and a named library's plot."""
    text = page.read_text()
    for name, content in tables.items():
        marked = re.search(rf"<!-- {name} -->\n(.*?)<!-- end -->", text, re.S)
        if marked:
            text = text[: marked.start(1)] + f"\n{content}\n" + text[marked.end(1) :]
        else:
            print(f"bench: {page} has no place for {name}", file=sys.stderr)
    page.write_text(text)
    if plot and "library" in tables:
        page.with_name(PLOT).write_text(plot)


def main() -> int:
    options = read_options()
    tools = Tools(options.lockflow, options.clang, options.repeat, options.timeout)
    conditions = describe_conditions(tools)
    options.output.mkdir(parents=True, exist_ok=True)
    sections, plot = measure_all(options, tools)

    tables = {section.name: markdown(section, conditions) for section in sections}
    report = "\n".join(f"## {name}\n\n{content}" for name, content in tables.items())
    record = {"conditions": conditions, "sections": [as_json(section) for section in sections]}
    (options.output / "results.md").write_text(report)
    (options.output / "results.json").write_text(json.dumps(record, indent=1) + "\n")
    if plot:
        (options.output / PLOT).write_text(plot)
    if options.update:
        update_page(options.update, tables, plot)
    print(report, end="")
    print(f"bench: the results are in {options.output}", file=sys.stderr)
    return 1 if any(section.failures for section in sections) else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchError, OSError) as failure:
        print(f"bench: error: {failure}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
