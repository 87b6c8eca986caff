"""Runs a program, and lists each write that a read saw but `lockflow reaching` lacks.

Exit status: 0 if none is lacking, 1 if some are, 2 if a step failed or no pair was seen.
"""

import argparse
import functools
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from instrument import CLANG_FLAGS, Line, Module, Sites, defined_functions

HERE = Path(__file__).resolve().parent
NOT_CODE = re.compile(
    r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|^[ \t]*#(?:\\\n|[^\n])*""",
    re.S | re.M,
)


class StepFailed(Exception):
    pass


class Unit(NamedTuple):
    folder: str
    words: list[str]  # a source and its flags


class Pair(NamedTuple):
    read: Line
    write: Line
    is_remote: bool


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/observe",
        usage="python3 %(prog)s [options] [FILE...] [-- compiler flags]",
        description=__doc__,
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE")
    add("-p", dest="database", metavar="DIR", help="the folder of a compile_commands.json")
    add("--run", action="append", metavar="COMMAND", help="runs $PROGRAM in a shell (repeatable)")
    add("--link", default="", metavar="FLAGS", help="for the linker: --link='-lz -lm'")
    add("--options", default="", metavar="WORDS", help="for lockflow: --options='--models FILE'")
    add("--lockflow", default=str(HERE.parents[1] / "build/lockflow"), metavar="PATH")
    add("--clang", default="clang-19", metavar="PATH")
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_intermixed_args(words[:cut])
    arguments.flags = words[cut + 1 :]
    if not arguments.files and not arguments.database:
        parser.error("give files or -p")
    return arguments


def run(words: list[str], folder: str | None = None) -> None:
    status = subprocess.run(words, cwd=folder).returncode
    if status != 0:
        raise StepFailed(f"{shlex.join(words)[:200]}: exit status {status}")


def units_of(arguments: argparse.Namespace) -> list[Unit]:
    if not arguments.database:
        return [Unit(".", [file, *arguments.flags]) for file in arguments.files]
    wanted = {os.path.realpath(file) for file in arguments.files}
    units: dict[str, Unit] = {}
    for entry in json.loads(Path(arguments.database, "compile_commands.json").read_text()):
        folder = os.path.join(arguments.database, entry["directory"])
        path = os.path.realpath(os.path.join(folder, entry["file"]))
        words = entry.get("arguments") or shlex.split(entry["command"])
        if path.endswith(".c") and (not wanted or path in wanted):
            units.setdefault(path, Unit(folder, [*words[1:], *arguments.flags]))
    return list(units.values())


def build(arguments: argparse.Namespace, scratch: Path) -> list[Line]:
    """Makes `scratch/program`, and gives the line of each site."""
    paths = []
    for index, unit in enumerate(units_of(arguments)):
        paths.append(scratch / f"{index}.ll")
        outputs = ["-MD", "-MF", str(scratch / "dependencies"), "-o", str(paths[-1])]
        run([arguments.clang, *unit.words, *CLANG_FLAGS.split(), *outputs], unit.folder)
    defined = {name for path in paths for name in defined_functions(path.read_text())}
    sites = Sites()
    for path in paths:
        path.write_text(Module(path.read_text(), sites, defined).instrumented())
    runtime = str(scratch / "runtime.o")
    run([arguments.clang, "-O2", "-D_GNU_SOURCE", "-c", str(HERE / "runtime.c"), "-o", runtime])
    inputs = [*map(str, paths), runtime, *shlex.split(arguments.link)]
    run([arguments.clang, "-w", "-pthread", *inputs, "-o", str(scratch / "program")])
    return list(sites.numbers)


def observe(commands: list[str], scratch: Path, lines: list[Line]) -> set[Pair]:
    log = scratch / "log"
    log.touch()
    environment = {**os.environ, "PROGRAM": str(scratch / "program"), "OBSERVE_LOG": str(log)}
    for command in commands:
        status = subprocess.run(command, shell=True, env=environment, stdout=sys.stderr).returncode
        if status != 0:
            raise StepFailed(f"{command}: exit status {status}")
    rows = (map(int, row.split()) for row in log.read_text().splitlines())
    return {Pair(lines[read - 1], lines[write - 1], bool(remote)) for read, write, remote in rows}


@functools.cache
def statement_starts(file: str) -> list[int]:
    """By line, the first line of its statement. Compilers differ on where in one an access is."""
    text = Path(file).read_text(errors="replace") if os.path.isfile(file) else ""
    text = NOT_CODE.sub(lambda found: "\n" * found[0].count("\n"), text)
    starts, start, depth, initialisers = [0], 0, 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        start = start or number
        starts.append(start)
        code = line.strip()
        depth = max(0, depth + code.count("(") - code.count(")"))
        if initialisers or re.search(r"=\s*(\([^()]*\)\s*)?{", code):
            initialisers = max(0, initialisers + code.count("{") - code.count("}"))
        if not initialisers and code.endswith(("{", "}") if depth else (";", "{", "}")):
            start, depth = 0, 0
        elif not code and start == number:
            start = 0
    return starts


def statement_of(line: Line) -> Line:
    starts = statement_starts(line.file)
    return Line(line.file, starts[line.number]) if line.number < len(starts) else line


def lines_of(statement: Line) -> range:
    end = statement.number + 1
    while statement_of(Line(statement.file, end)) == statement:
        end += 1
    return range(statement.number, end)


def reported(
    arguments: argparse.Namespace, scratch: Path, reads: set[Line]
) -> dict[tuple[Line, bool], set[Line]]:
    """The statements whose writes reach each of these; under True, those of another thread."""
    report = scratch / "reaching.json"
    places = [f"--at={read.file}:{number}" for read in sorted(reads) for number in lines_of(read)]
    database = ["-p", arguments.database] if arguments.database else []
    options = ["--format", "json", "-o", str(report), *shlex.split(arguments.options), *database]
    program = [*arguments.files, "--", *arguments.flags]
    run([arguments.lockflow, "reaching", *options, *places, *program])
    answer = json.loads(report.read_bytes())
    real_path = functools.cache(os.path.realpath)
    writes = [
        statement_of(Line(real_path(write["file"]), write["line"]))
        if write["kind"] == "write"
        else None
        for write in answer["definitions"]
    ]
    found: dict[tuple[Line, bool], set[Line]] = defaultdict(set)
    for use in answer["uses"]:
        read = statement_of(Line(real_path(use["file"]), use["line"]))
        for is_remote, key in (False, "reaching"), (True, "cross_thread"):
            found[read, is_remote].update(filter(None, (writes[index] for index in use[key])))
    return found


def shown(line: Line) -> str:
    return f"{os.path.relpath(line.file)}:{line.number}"


def main() -> int:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory(prefix="lockflow-observe-") as folder:
        scratch = Path(folder)
        pairs = observe(arguments.run or ['"$PROGRAM"'], scratch, build(arguments, scratch))
        if not pairs:
            raise StepFailed("no read saw a write")
        found = reported(arguments, scratch, {statement_of(pair.read) for pair in pairs})
    lacking = [
        pair
        for pair in sorted(pairs)
        if statement_of(pair.write) not in found[statement_of(pair.read), pair.is_remote]
    ]
    for pair in lacking:
        writer = ", by another thread" if pair.is_remote else ""
        print(f"{shown(pair.read)}: saw the write at {shown(pair.write)}{writer}")
    remote = sum(pair.is_remote for pair in pairs)
    print(f"{len(pairs)} pairs seen, {remote} of them between threads; {len(lacking)} lacking")
    return 1 if lacking else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (StepFailed, OSError, json.JSONDecodeError) as error:
        print(f"observe: {error}", file=sys.stderr)
        sys.exit(2)
