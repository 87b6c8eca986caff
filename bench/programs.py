"""Finds the programs in a folder, and the entry points of a library."""

import json
import re
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

DATABASE = "compile_commands.json"
SOURCES = (".c", ".i")
# The flags of a database entry that clang's parse needs. None of them writes a file.
WITH_VALUE = ("-I", "-D", "-U", "-include", "-imacros", "-isystem", "-iquote", "-idirafter")
ALONE = ("-std=", "-O", "-m", "-pthread", "--sysroot=", "--target=", "-fms-", "-funsigned-char")
EXTERNAL_FUNCTION = re.compile(r"^define (?!internal|weak|available_ext)[^@]*@(\w+)\(", re.M)


class BenchError(Exception):
    """Something could not be measured; the message names it and the cause."""


@dataclass(frozen=True)
class Unit:
    folder: Path
    file: str
    flags: tuple[str, ...] = ()

    def clang_command(self, clang: str, *action: str) -> list[str]:
        """Like lockflow, this accepts the old C that clang refuses by default."""
        return [clang, *action, "-Wno-everything", *self.flags, self.file]


@dataclass(frozen=True)
class Program:
    name: str
    folder: Path
    arguments: tuple[str, ...]  # what tells lockflow the program, when it runs in `folder`
    units: tuple[Unit, ...]


def from_files(name: str, folder: Path, files: list[str], flags: list[str]) -> Program:
    units = tuple(Unit(folder, f"./{file}", tuple(flags)) for file in files)
    return Program(name, folder, (*(unit.file for unit in units), "--", *flags), units)


def parse_flags(folder: Path, words: list[str]) -> Iterator[str]:
    remaining = iter(words)
    for word in remaining:
        if word.startswith("@"):
            yield from parse_flags(folder, shlex.split((folder / word[1:]).read_text()))
        elif word in WITH_VALUE:
            yield from (word, next(remaining, ""))
        elif word.startswith(WITH_VALUE + ALONE):
            yield word


def from_database(name: str, folder: Path) -> Program:
    units: dict[Path, Unit] = {}
    try:
        for entry in json.loads((folder / DATABASE).read_bytes()):
            home, file = folder / entry["directory"], entry["file"]
            if file.endswith(SOURCES):
                flags = parse_flags(home, entry.get("arguments") or shlex.split(entry["command"]))
                units.setdefault((home / file).resolve(), Unit(home, file, tuple(flags)))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise BenchError(f"{folder / DATABASE}: not a compile database ({error!r})") from error
    return Program(name, folder, ("-p", "."), tuple(units.values()))


def flags_beside(source: Path) -> list[str]:
    path = source.with_suffix(".flags")
    try:
        return shlex.split(path.read_text(), comments=True) if path.exists() else []
    except ValueError as error:
        raise BenchError(f"{path}: {error}") from error


def programs_under(folder: Path, prefix: str = "") -> Iterator[Program]:
    """A folder with a compile database is one program; elsewhere each source file is one."""
    if (folder / DATABASE).exists():
        yield from_database(prefix.rstrip("/") or folder.name, folder)
        return
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir():
            if not (path.is_symlink() and folder.resolve().is_relative_to(path.resolve())):
                yield from programs_under(path, f"{prefix}{path.name}/")
        elif path.suffix in SOURCES:
            yield from_files(prefix + path.name, folder, [path.name], flags_beside(path))


@dataclass(frozen=True)
class Library:
    program: Program
    entries: list[str]
    left_out: list[str]  # files for another system or configuration, each with its reason


def library_under(name: str, folder: Path, flags: list[str], clang: str) -> Library:
    """The .c files under a folder, with their external functions in clang's order."""
    files: list[str] = []
    left_out: list[str] = []
    entries: list[str] = []
    cause = "there are no .c files"
    for file in sorted(str(path.relative_to(folder)) for path in folder.rglob("*.c")):
        unit = Unit(folder, f"./{file}", tuple(flags))
        command = unit.clang_command(clang, "-S", "-emit-llvm", "-o", "-")
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        functions = EXTERNAL_FUNCTION.findall(done.stdout)
        if done.returncode != 0:
            left_out.append(f"{file} (clang refuses it)")
            cause = first_error(done.stderr)
        elif again := set(functions) & set(entries):
            left_out.append(f"{file} (defines `{min(again)}` again)")
        else:
            files.append(file)
            entries += functions
    if not entries:
        raise BenchError(f"{folder}: found no entry points" + ("" if files else f": {cause}"))
    return Library(from_files(name, folder, files, flags), entries, left_out)


def first_error(messages: str) -> str:
    lines = messages.splitlines() or ["no message"]
    return next((line for line in lines if "error" in line), lines[-1])
