"""The ctypes declarations against the C headers."""

import ctypes
import os
import re
import subprocess

import gigafec
from gigafec import _c
from support import ROOT

INCLUDE = ROOT / "core" / "include"
HEADERS = sorted(INCLUDE.glob("gigafec/*.h"))
SOURCE = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in HEADERS), flags=re.DOTALL)
STRUCTS = {
    "gfec" + re.sub("[A-Z]", lambda letter: "_" + letter[0].lower(), name): value
    for name, value in vars(_c).items()
    if isinstance(value, type) and issubclass(value, ctypes.Structure) and value is not _c.Growing
}


def test_layouts_and_constants(tmp_path):
    facts = [f"GFEC_{name} == {value}" for name, value in vars(_c).items() if type(value) is int]
    for name, struct in STRUCTS.items():
        facts.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
        for member, kind in struct._fields_:
            field, value = getattr(struct, member), f"(({name} *)0)->{member}"
            real = int(kind in (ctypes.c_float, ctypes.c_double))
            facts.append(f"offsetof({name}, {member}) == {field.offset}")
            facts.append(f"sizeof({value}) == {field.size}")
            facts.append(f"_Generic({value}, float: 1, double: 1, default: 0) == {real}")
    assert len(STRUCTS) > 20 and len(facts) > 600
    lines = [f"#include <gigafec/{path.name}>" for path in HEADERS]
    lines += [f'_Static_assert({fact}, "{fact}");' for fact in facts]
    (tmp_path / "layout.c").write_text("\n".join(lines))
    command = [os.environ.get("CC", "cc"), "-std=c11", "-fsyntax-only", f"-I{INCLUDE}", "layout.c"]
    subprocess.run(command, cwd=tmp_path, check=True)


def as_ctype(declared):
    if "*" in declared:
        return ctypes.c_char_p if re.fullmatch(r"const char \*\w*", declared) else ctypes.c_void_p
    word = declared.split()[0]
    if word.startswith("gfec_"):  # an enumeration
        return ctypes.c_int
    return None if word == "void" else getattr(ctypes, "c_" + re.sub(r"(?<=\d)_t", "", word))


def test_prototypes():
    for name, types in _c.PROTOTYPES.items():
        result, arguments = re.search(
            rf"GFEC_API ([\w *]+?)gfec_{name}\(([^)]*)\)", SOURCE
        ).groups()
        arguments = [word.strip() for word in arguments.split(",") if word != "void"]
        assert types == tuple(map(as_ctype, [result, *arguments])), name


def test_version():
    assert gigafec.__version__.split(".") == re.findall(r"#define GFEC_VERSION_\w+ (\d+)", SOURCE)
