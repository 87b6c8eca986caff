"""Puts calls of runtime.c around each access in clang 19's unoptimised LLVM text.

The sanitizers' own hooks would not do: they come before a store, when its value is not known, and
they do not tell a variable from a temporary of the compiler's.
"""

import os
import re
from dataclasses import dataclass, field
from typing import NamedTuple

CLANG_FLAGS = "-S -emit-llvm -w -O0 -g -fno-discard-value-names -Xclang -disable-llvm-passes"

DECLARATIONS = """
declare void @observe_enter()
declare void @observe_leave()
declare void @observe_read(ptr, i64, i32)
declare void @observe_write(ptr, i64, i32)
declare void @observe_forget(ptr, i64)
declare void @observe_return(ptr)
declare void @observe_passed(ptr)
"""
FRAME_ADDRESS = "@llvm.frameaddress.p0"
ENTER, LEAVE = "call void @observe_enter()", "call void @observe_leave()"

# These only keep a pointer, or runtime.c follows them itself.
HARMLESS = {"pthread_create", "pthread_setspecific", "free", "realloc"}

NAME = r'[-\w.$]+|"[^"]*"'
LOCAL = rf"%(?:{NAME})"
INSTRUCTION = re.compile(
    rf"\s+(?:({LOCAL}) = )?(?:tail )?(\w+) (?:(?:atomic|volatile|weak|inbounds) )*(.*)"
)
ORDERING = re.compile(r"( (syncscope\S*|unordered|monotonic|acquire|release|acq_rel|seq_cst))+$")
ATTRIBUTES = re.compile(
    r"^ptr( (align \d+|(?!getelementptr|inttoptr|null|undef|poison)[a-z_]+(\([^)]*\))?)(?= ))* "
)


class Line(NamedTuple):
    file: str  # a real path
    number: int


@dataclass
class Sites:
    """Numbers the lines that have accesses, from 1."""

    numbers: dict[Line, int] = field(default_factory=dict)

    def number(self, line: Line | None) -> int:
        return self.numbers.setdefault(line, len(self.numbers) + 1) if line else 0


def split(text: str, separator: str = ",") -> list[str]:
    """Splits outside of brackets, and stops at one that closes the list."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r'"[^"]*"|[][(){}<>]|' + separator, text):
        depth += (mark[0] in "([{<") - (mark[0] in ")]}>")
        if depth < 0:
            return [*parts, text[start : mark.start()].strip()]
        if depth == 0 and mark[0] == separator:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()]


def pointer(operand: str) -> str:
    return ATTRIBUTES.sub("", ORDERING.sub("", operand))


def size_of(type_name: str) -> str:
    return f"ptrtoint (ptr getelementptr ({type_name}, ptr null, i32 1) to i64)"


def forget(address: str, size: str) -> str:
    return f"call void @observe_forget(ptr {address}, i64 {size})"


def unescaped(text: str) -> str:
    raw = re.sub(rb"\\([0-9A-F]{2})", lambda code: bytes([int(code[1], 16)]), text.encode())
    return os.fsdecode(raw)


def defined_functions(text: str) -> set[str]:
    return set(re.findall(rf"^define (?!internal|available_)[^@]*@({NAME})\(", text, re.M))


class Module:
    def __init__(self, text: str, sites: Sites, defined: set[str]) -> None:
        self.text, self.sites = text, sites
        self.metadata = dict(re.findall(r"^(!\d+) = (.*)", text, re.M))
        bodiless = set(re.findall(rf"^declare [^@]*@(?!llvm\.)({NAME})\(", text, re.M))
        self.outside = bodiless - defined - HARMLESS
        self.files: dict[str, str] = {}
        # Of the function at hand: its variables' sizes, and pointers to the compiler's own memory.
        self.variables: dict[str, str] = {}
        self.hidden: set[str] = set()
        self.declared: set[str] = set()
        self.last_copy = ("", 0)  # its target and site

    def file_of(self, scope: str) -> str:
        if scope not in self.files:
            file = self.metadata[re.findall(r"file: (!\d+)", self.metadata[scope])[0]]
            name, folder = re.findall(r'"([^"]*)"', file)[:2]
            self.files[scope] = os.path.realpath(os.path.join(unescaped(folder), unescaped(name)))
        return self.files[scope]

    def site(self, instruction: str, address: str) -> int:
        """0 for an access that the program's text does not make."""
        node = re.search(r"!dbg (!\d+)", instruction)
        place = node and re.search(r"line: ([1-9]\d*).*?scope: (!\d+)", self.metadata[node[1]])
        if not place or address in self.hidden:
            return 0
        return self.sites.number(Line(self.file_of(place[2]), int(place[1])))

    def read(self, instruction: str, address: str, size: str) -> list[str]:
        """A returned struct is loaded at the closing brace, and not where C reads it."""
        site = self.site(instruction, address)
        if not site or address == "%retval":
            return []
        return [f"call void @observe_read(ptr {address}, i64 {size}, i32 {site})"]

    def write(self, instruction: str, address: str, size: str) -> str:
        site = self.site(instruction, address)
        return f"call void @observe_write(ptr {address}, i64 {size}, i32 {site})"

    def access(self, line: str, result: str, operation: str, operands: list[str]) -> list[str]:
        """A bit-field shares its bytes with others, so it is left out."""
        if operation == "load":
            read = self.read(line, pointer(operands[1]), size_of(operands[0]))
            return [ENTER, *read, line, LEAVE] if read and not result.startswith("%bf.") else [line]
        if operation == "store":
            address, size = pointer(operands[1]), size_of(split(operands[0], " ")[0])
            if re.search(r"%bf\.(set|clear)", operands[0]):
                return [line, forget(address, size)]
            return [ENTER, line, self.write(line, address, size), LEAVE]
        address = pointer(operands[0][operands[0].index("ptr") :])
        size = size_of(operands[1].split()[0])
        before = [ENTER, *self.read(line, address, size), line]
        if operation == "atomicrmw":
            return [*before, self.write(line, address, size), LEAVE]
        name = "%observe." + result[1:]
        return [
            *before,
            f"{name}.done = extractvalue {{ {operands[1].split()[0]}, i1 }} {result}, 1",
            f"{name}.size = select i1 {name}.done, i64 {size}, i64 0",
            self.write(line, address, f"{name}.size"),
            LEAVE,
        ]

    def call(self, line: str, result: str, rest: str) -> list[str]:
        callee = re.search(rf'[@%]({NAME})\(|asm .*"\(', rest)
        if not callee:
            return [line]
        name, arguments = callee[1] or "", split(rest[callee.end() :])
        pointers = [pointer(argument) for argument in arguments if argument.startswith("ptr ")]
        if re.match(r"llvm\.mem(cpy|move|set)\.", name):
            size = arguments[2].removeprefix("i64 ")
            # For structs, clang does `a = b = c` by reading b back.
            sources = [at for at in pointers[1:] if self.last_copy != (at, self.site(line, at))]
            read = self.read(line, sources[0], size) if sources else []
            self.last_copy = (pointers[0], self.site(line, pointers[0]))
            return [ENTER, *read, line, self.write(line, pointers[0], size), LEAVE]
        if name == "__errno_location":
            self.hidden.add(result)
        if name == "munmap":
            return [forget(pointers[0], arguments[1].split()[-1]), line]
        # A callee builds a returned struct in place, where C has an assignment by the caller.
        returned = re.search(r"sret\(([^)]*)\)", arguments[0])
        after = [forget(pointers[0], size_of(returned[1]))] if returned else []
        if not name or name in self.outside:
            after += [f"call void @observe_passed(ptr {address})" for address in pointers]
        return [line, *after]

    def instruction(self, line: str, index: int) -> list[str]:
        if declaration := re.match(rf"\s+#dbg_declare\(ptr ({LOCAL})", line):
            size = self.variables.get(declaration[1])
            return [line, forget(declaration[1], size)] if size else [line]
        parts = INSTRUCTION.match(line)
        if not parts:
            return [line]
        result, operation, rest = parts[1] or "", parts[2], parts[3]
        if operation in ("load", "store", "atomicrmw", "cmpxchg"):
            return self.access(line, result, operation, split(rest))
        if operation == "call":
            return self.call(line, result, rest)
        if operation == "ret":
            frame = f"%observe.frame{index}"
            find_frame = f"{frame} = call ptr {FRAME_ADDRESS}(i32 0)"
            return [find_frame, f"call void @observe_return(ptr {frame})", line]
        if operation == "alloca":
            operands = split(rest)
            if not operands[1].startswith("align"):
                size = "%observe." + result[1:]
                find_size = f"{size} = mul {operands[1]}, {size_of(operands[0])}"
                return [line, find_size, forget(result, size)]
            self.variables[result] = size_of(operands[0])
            if result not in self.declared or "__va_list" in operands[0]:
                self.hidden.add(result)
        if operation == "getelementptr":
            operands = split(rest)
            if "__va_list" in operands[0] or pointer(operands[1]) in self.hidden:
                self.hidden.add(result)
        return [line]

    def function(self, match: re.Match[str]) -> str:
        head, *body = match[0].split("\n")
        self.declared = set(re.findall(rf"#dbg_declare\(ptr ({LOCAL})", match[0]))
        copies = re.findall(rf"byval\(([^)]*)\)[^%]*({LOCAL})", head)
        self.variables = {name: size_of(type_name) for type_name, name in copies}
        self.hidden = set(re.findall(rf"sret\([^)]*\)[^%]*({LOCAL})", head)) - self.declared
        lines = (new for index, line in enumerate(body) for new in self.instruction(line, index))
        return "\n".join([head, *lines])

    def instrumented(self) -> str:
        text = re.sub(r"^define .*?^}$", self.function, self.text, flags=re.M | re.S)
        text += DECLARATIONS
        return text if FRAME_ADDRESS in self.text else f"{text}declare ptr {FRAME_ADDRESS}(i32)\n"
