"""Translates the LDPC kernels' machine code (SASS, as cuobjdump prints it) into C.

The C runs one thread at a time on the stand-in driver; tests/gpu/cuda/machine.h has what it calls.
NVIDIA publishes no definition of the opcodes, so their meanings here are this project's reading.
An opcode without a rule is an error. That includes those of a spill and of a division.
"""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass

INSTRUCTION = re.compile(r"/\*([0-9a-f]{4,})\*/\s+(?:@(\S+)\s+)?([A-Z0-9_.]+)\s*([^;]*);")
COMPARISONS = {"EQ": "==", "NE": "!=", "LT": "<", "LE": "<=", "GT": ">", "GE": ">="}
ACCESS_TYPES = {"U8": "uint8_t", "S8": "int8_t", "U16": "uint16_t", "S16": "int16_t"}
WITHOUT_EFFECT = {"NOP", "BSSY", "BSYNC", "BREAK", "WARPSYNC", "YIELD", "DEPBAR"}
ENDS_BLOCK = {"BRA", "BRX", "CALL", "BAR", "EXIT"}
SPECIAL_REGISTERS = {"SR_TID.X": "threadIdx.x", "SR_CTAID.X": "blockIdx.x"}


class UntranslatableError(Exception):
    pass


@dataclass(frozen=True)
class Instruction:
    address: int
    guard: str
    name: str  # without the U of the uniform datapath
    modifiers: list[str]
    operands: list[str]


# ---- Operands ----


def register(text: str, offset: int = 0, zero: str = "0u") -> str:
    found = re.fullmatch(r"(U?R)(\d+|Z)", text)
    if not found:
        raise UntranslatableError(f"no rule for the operand {text}")
    return zero if found[2] == "Z" else f"{found[1]}{int(found[2]) + offset}"


def target(text: str, offset: int = 0) -> str:
    if is_predicate(text):
        return "sink" if text.endswith("PT") else text
    return register(text, offset, "sink")


def is_predicate(text: str) -> bool:
    return bool(re.fullmatch(r"!?U?P(\d|T)", text))


def value(text: str, offset: int = 0) -> str:
    if is_predicate(text):
        return f"(u32)({re.sub('U?PT', '1', text)})"
    if re.fullmatch(r"-?0x[0-9a-f]+", text):
        return f"{int(text, 16) >> 32 * offset & 0xFFFFFFFF}u"
    if text[0] in "-~":
        return f"({text[0]}{value(text[1:])})"
    if found := re.fullmatch(r"c\[0x(\d)\]\[(.*)\]", text):
        return f"bank{found[1]}[{address(found[2])}/4+{offset}]"
    return register(text, offset)


def wide(text: str) -> str:
    return f"((u64){value(text, 1)}<<32|{value(text)})"


def addend(text: str) -> str:
    """With the carry of a negation."""
    if text[0] == "-" and text[1:3] != "0x":
        return f"((u64)~{value(text[1:])}+1)"
    return f"(u64){value(text)}"


def address(text: str) -> str:
    terms = []
    for term in text.strip("[]").split("+"):
        if term.endswith(".64"):
            terms.append(wide(term[:-3]))
        elif found := re.fullmatch(r"(.*)\.X(\d+)", term):
            terms.append(f"{value(found[1])}*{found[2]}u")
        else:
            terms.append(term if "0x" in term else value(term))
    return f"({'+'.join(terms)})"


def half_pairs(operands: list[str]) -> list[str]:
    """An immediate pair is written as two numbers."""
    pairs, rest = [], iter(operands)
    for text in rest:
        if re.match(r"[-+]?(\d|INF|QNAN)", text):
            packed = struct.pack("<ee", float(next(rest)), float(text))
            pairs.append(f"{int.from_bytes(packed, 'little')}u")
            continue
        pair = value(re.sub(r"\.H\d_H\d", "", text).strip("-|"))
        if swizzle := re.search(r"\.H(\d)_H(\d)", text):
            pair = f"({pair}>>16*{swizzle[1]}&0xFFFF|{pair}>>16*{swizzle[2]}<<16)"
        if "|" in text:
            pair = f"({pair}&0x7FFF7FFFu)"
        pairs.append(f"({pair}^0x80008000u)" if text[0] == "-" else pair)
    return pairs


# ---- Opcodes ----


def truth_table(inputs: list[str], table: str) -> str:
    return f"lookup({','.join(map(value, inputs))},{table})"


def assign_wide(text: str, expression: str) -> str:
    return f"T={expression};{target(text)}=T;{target(text, 1)}=T>>32;"


def sum_or_product(name: str, modifiers: list[str], operands: list[str]) -> str:
    carries = [text for text in operands[1:3] if is_predicate(text)]
    result, *rest = operands[:1] + operands[1 + len(carries) :]
    carry_in = "".join(f"+{value(text)}" for text in rest if is_predicate(text))
    rest = [text for text in rest if not is_predicate(text)]
    if name == "IADD3":
        total = "+".join(map(addend, rest))
    elif name == "LEA":
        high = value(rest[2]) if len(rest) == 4 else f"-({value(rest[0])}>>31)"
        shifted = f"((u64){high}<<32|{value(rest[0])})<<{rest[-1]}"
        total = f"(u64)(u32)({shifted}>>{32 if 'HI' in modifiers else 0})+{addend(rest[1])}"
    elif carries:
        raise UntranslatableError("no rule for the carry of a product")
    elif "WIDE" in modifiers or "HI" in modifiers:
        cast = "(u64)" if "U32" in modifiers else "(u64)(i32)"
        total = f"{cast}{value(rest[0])}*{cast}{value(rest[1])}+{wide(rest[2])}"
        if "WIDE" in modifiers:
            return assign_wide(result, total)
        total = f"({total})>>32"
    else:
        total = f"{value(rest[0])}*{value(rest[1])}+{value(rest[2])}"
    outputs = "".join(f"{target(text)}=T>>32>{i};" for i, text in enumerate(carries))
    return f"T={total}{carry_in};{target(result)}=T;{outputs}"


def access(name: str, modifiers: list[str], operands: list[str]) -> str:
    kind = next((ACCESS_TYPES[key] for key in modifiers if key in ACCESS_TYPES), "u32")
    count = 4 if "128" in modifiers else 2 if "64" in modifiers else 1
    space = "global" if name[2] == "G" else "shared"
    where = address(operands[0 if name.startswith("ST") else 1])
    start = f"A={space}_at({where},{count}*sizeof({kind}));"
    if name == "ATOMS":
        operator = {"ADD": "+", "OR": "|", "XOR": "^"}[modifiers[0]]
        return f"{start}T=*(u32*)A;*(u32*)A{operator}={value(operands[2])};{target(operands[0])}=T;"
    if name.startswith("LD"):
        return start + "".join(f"{target(operands[0], i)}=(({kind}*)A)[{i}];" for i in range(count))
    return start + "".join(f"(({kind}*)A)[{i}]={value(operands[1], i)};" for i in range(count))


def on_halves(name: str, modifiers: list[str], operands: list[str]) -> str:
    if not set(modifiers) <= {"MMA", "RELU", "SAT", "BF", "EQ", "AND"}:
        raise UntranslatableError(f"no rule for {name} with {modifiers}")
    a, b, c, *_ = *half_pairs(operands), ""
    clamp = "CLAMP_LOW" if "RELU" in modifiers else "CLAMP_BOTH" if "SAT" in modifiers else "0"
    return {
        "HADD2": f"half_fma({a},0x3C003C00u,{b},{clamp})",
        "HFMA2": f"half_fma({a},{b},{c},{clamp})",
        "HMNMX2": f"half_min_or_max({a},{b},{c})",
        "HSET2": f"half_equal({a},{b},{'0x3C00' if 'BF' in modifiers else '0xFFFF'})",
    }[name]


def expression(name: str, modifiers: list[str], sources: list[str]) -> str:
    """For the opcodes that have one result."""
    if name in ("HADD2", "HFMA2", "HMNMX2", "HSET2"):
        return on_halves(name, modifiers, sources)
    if name in ("S2R", "S2UR"):
        return SPECIAL_REGISTERS[sources[0]]
    cast = "(u32)" if "U32" in modifiers else "(i32)"
    if name == "P2R":
        bits = "|".join(f"P{i}<<{i}" for i in range(7))
        return f"{value(sources[1])}&~{value(sources[2])}|({bits})&{value(sources[2])}"
    a, b, c, d, *_ = *map(value, sources), "", "", ""
    if name == "ISETP" and "EX" not in modifiers and sources[0].endswith("PT"):
        combine = "&" if "AND" in modifiers else "|" if "OR" in modifiers else "^"
        return f"({cast}{b}{COMPARISONS[modifiers[0]]}{cast}{c}){combine}{d}"
    if name == "SHF" and not {"U64", "S64"} & set(modifiers):
        count = f"({b}&31)" if "W" in modifiers else f"({b}<32?{b}:32)"
        both = f"({'int64_t' if 'S32' in modifiers else 'u64'})((u64){c}<<32|{a})"
        return f"{both}{'<<' if 'L' in modifiers else '>>'}{count}>>{32 * ('HI' in modifiers)}"
    rules = {
        "MOV": a,
        "R2UR": a,
        "LDC": a,
        "SEL": f"{c}?{a}:{b}",
        "IMNMX": f"({cast}{a}<{cast}{b})=={c}?{a}:{b}",
        "PRMT": f"permute_bytes({a},{b},{c})",
        "POPC": f"__builtin_popcount({a})",
        "VABSDIFF4": f"byte_distances({a},{b})",
    }
    if name not in rules or not set(modifiers) <= {"U8" if name == "VABSDIFF4" else "U32"}:
        raise UntranslatableError(f"no rule for {'.'.join([name, *modifiers])}")
    return rules[name]


def statement(step: Instruction, jump_targets: list[int]) -> str:
    name, modifiers, operands = step.name, step.modifiers, list(step.operands)
    if name in WITHOUT_EFFECT or (name == "BRA" and "DIV" in modifiers):
        return ""
    if name in ("EXIT", "BAR"):
        return "return;" if name == "EXIT" else "machine_barrier();"
    if name in ("BRA", "CALL"):  # ptxas uses a call that never returns as a far branch
        condition = value(operands[0]) if len(operands) == 2 else "1"
        return f"if({condition})goto L{int(operands[-1], 16)};"
    if name == "BRX":
        base, offset = operands[0].split()
        cases = "".join(f"case {at}:goto L{at};" for at in jump_targets)
        return f"switch({value(base)}+{offset}+{step.address + 16}){{{cases}default:abort();}}"
    if name == "CS2R" and operands[1] == "SRZ":
        return assign_wide(operands[0], "0")
    if name == "LDC" and modifiers == ["64"]:
        return assign_wide(operands[0], wide(operands[1]))
    if name in ("IADD3", "IMAD", "LEA"):
        return sum_or_product(name, modifiers, operands)
    if name == "LOP3":
        nonzero = operands.pop(0) if is_predicate(operands[0]) else "PT"
        result = truth_table(operands[1:4], operands[4])
        return f"T={result};{target(operands[0])}=T;{target(nonzero)}=T!=0;"
    if name == "PLOP3":
        first, second = (truth_table(operands[2:5], table) for table in operands[5:7])
        return f"T={second}&1;{target(operands[0])}={first}&1;{target(operands[1])}=T;"
    if name == "R2P":
        wanted = [i for i in range(7) if int(operands[2], 16) >> i & 1]
        return "".join(f"P{i}={value(operands[1])}>>{i}&1;" for i in wanted)
    if name in ("LDG", "LDS", "STG", "STS", "ATOMS"):
        return access(name, modifiers, operands)
    return f"{target(operands[0])}={expression(name, modifiers, operands[1:])};"


# ---- Kernels ----


def parse(listing: str) -> list[Instruction]:
    code = []
    for at, guard, opcode, text in INSTRUCTION.findall(listing):
        name, *modifiers = opcode.removeprefix("U").split(".")
        operands = [part.strip() for part in text.replace(".reuse", "").split(",") if part.strip()]
        code.append(Instruction(int(at, 16), guard, name, modifiers, operands))
    return code


def translate(kernel: str, listing: str, constants: list[int]) -> str:
    """`constants` is the kernel's bank 2, which holds its jump tables."""
    code = parse(listing)
    jump_targets = sorted(set(constants) & {step.address for step in code})
    starts = {0, *jump_targets}
    for step in code:
        if step.name in ENDS_BLOCK:
            starts.add(step.address + 16)
        if step.name in ("BRA", "CALL"):
            starts.add(int(step.operands[-1], 16))
    order = [*sorted(starts), code[-1].address + 16]
    blocks = {at: (i, (order[i + 1] - at) // 16) for i, at in enumerate(order[:-1])}
    registers = [f"R{i}" for i in range(256)] + [f"UR{i}" for i in range(64)]
    lines = [
        f"void machine_{kernel}(void *arguments){{",
        f"static const u32 bank2[]={{{','.join(map(str, [*constants, 0]))}}};",
        f"u32 {','.join(f'{name}=0xDEADBEEF' for name in registers)};",
        f"u32 {','.join(f'P{i}=0,UP{i}=0' for i in range(7))};",
        "u64 T,sink;void *A;machine_start(arguments);",
    ]
    for step in code:
        if step.address in blocks:
            lines.append(f"L{step.address}:count_block{blocks[step.address]};")
        guard = f"if({value(step.guard)})" if step.guard else ""
        lines.append(f"{guard}{{{statement(step, jump_targets)}}}")
    return "\n".join([*lines, "abort();}\n"])
