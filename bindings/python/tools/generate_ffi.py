"""Writes src/libmfa/_ffi.py from include/mfa.h. Run it after the header changes.

Handles, and pointers to bytes or functions, become c_void_p, which takes an address, bytes or None.
"""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from pycparser import CParser, c_ast

PROJECT = Path(__file__).resolve().parent.parent
HEADER = PROJECT / "../../include/mfa.h"
TARGET = PROJECT / "src/libmfa/_ffi.py"

PRELUDE = '''"""The C API in ctypes, from include/mfa.h by tools/generate_ffi.py. Do not edit."""

import ctypes as c
import sys
from pathlib import Path

_name = {"darwin": "libmfa.dylib", "win32": "mfa.dll"}.get(sys.platform, "libmfa.so")
_library = c.CDLL(str(Path(__file__).with_name(_name)))
'''
SCALARS = {
    "void": "None",
    "char": "c.c_byte",
    "int": "c.c_int",
    "mfa_error_t": "c.c_int",
    "unsigned int": "c.c_uint",
    "unsigned long long": "c.c_ulonglong",
    "size_t": "c.c_size_t",
}


class Translator:
    def __init__(self) -> None:
        self.structs: set[str] = set()

    def type(self, node: Any, text: str = "c.c_void_p") -> str:
        """The ctypes type of a declarator; `text` is that of a pointer to char."""
        if isinstance(node, c_ast.TypeDecl):
            name = " ".join(node.type.names)
            return name if name in self.structs else SCALARS.get(name, "c.c_void_p")
        if isinstance(node.type, c_ast.FuncDecl):
            return f"c.CFUNCTYPE({', '.join(self.signature(node.type))})"
        target = self.type(node.type)
        if target == "c.c_byte":
            return text
        opaque = target in ("None", "c.c_void_p") and isinstance(node.type, c_ast.TypeDecl)
        return "c.c_void_p" if opaque else f"c.POINTER({target})"

    def signature(self, function: Any) -> list[str]:
        """The result's type, then the arguments'."""
        arguments = [self.type(parameter.type) for parameter in function.args.params]
        return [self.type(function.type, "c.c_char_p"), *(a for a in arguments if a != "None")]

    def declaration(self, node: Any) -> str:
        inner = node.type
        if isinstance(inner, c_ast.Struct) and inner.decls:
            fields = [f'("{f.name}", {self.type(f.type, "c.c_char_p")}),' for f in inner.decls]
            self.structs.add(f"{inner.name}_t")
            return f"class {inner.name}_t(c.Structure):\n    _fields_ = [{''.join(fields)}]\n"
        if isinstance(inner, c_ast.FuncDecl):
            name, (result, *arguments) = node.name, self.signature(inner)
            return (
                f"{name} = _library.{name}\n{name}.restype = {result}\n"
                f"{name}.argtypes = [{', '.join(arguments)}]\n"
            )
        if isinstance(inner, c_ast.PtrDecl):
            return f"{node.name} = {self.type(inner)}\n"
        return ""


def generate(header: str) -> str:
    constants = "".join(
        f"{name} = {value.replace('UINT64_MAX', '2**64 - 1')}\n"
        for name, value in re.findall(r"^#define (MFA_\w+) (.+)$", header, re.MULTILINE)
    )
    not_c = r"(?ms)/\*.*?\*/|//[^\n]*|^#ifdef __cplusplus.*?^#endif[^\n]*|^#[^\n]*"
    tree = CParser().parse("typedef int size_t;" + re.sub(not_c, "", header))
    declarations = filter(None, map(Translator().declaration, tree.ext))
    source = "\n".join([PRELUDE, constants, *declarations])
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TARGET)]
    return subprocess.check_output(formatter, input=source, text=True, cwd=PROJECT)


if __name__ == "__main__":
    TARGET.write_text(generate(HEADER.read_text()))
