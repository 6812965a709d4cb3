"""What the public headers declare, a line for each thing on which a program can come to rely.

Run alone, it prints the lines that saved/surface.txt lacks.
"""
import json
import re
import subprocess
from pathlib import Path

INCLUDE = Path(__file__).resolve().parents[2] / "runtime/include"
HEADERS = sorted((INCLUDE / "unweave").glob("*.h"))
SAVED = Path(__file__).parent / "saved/surface.txt"
PUBLIC = re.compile(r"(uw|UW)_\w*[^\W_]")


def clang(*flags):
    source = "".join(f"#include <unweave/{header.name}>\n" for header in HEADERS)
    return subprocess.run(["clang", "-std=c11", "-I", INCLUDE, *flags, "-xc", "-"], input=source, capture_output=True,
                          text=True, check=True).stdout


def spelling(node):
    return node["type"]["qualType"].replace("_Bool", "bool")


def members(record):
    """Those of an anonymous union stand in its place."""
    for node in record.get("inner", []):
        if node["kind"] == "RecordDecl" and "name" not in node:
            yield from members(node)
        elif node["kind"] == "FieldDecl" and "name" in node:
            yield node


def fields(record):
    """With their places, as an initialiser need not name them."""
    return [f"field {record['name']}.{member['name']}: {spelling(member)}, at {place}"
            for place, member in enumerate(members(record)) if not member["name"].endswith("_")]


def constants(enumeration):
    value = -1
    for constant in enumeration["inner"]:
        given = constant.get("inner")
        while given and "value" not in given[0]:
            given = given[0]["inner"]
        value = int(given[0]["value"]) if given else value + 1
        if PUBLIC.fullmatch(constant["name"]):
            yield f"constant {constant['name']}: {value}"


def declarations():
    for node in json.loads(clang("-fsyntax-only", "-Xclang", "-ast-dump=json"))["inner"]:
        kind, name = node["kind"], node.get("name", "")
        if kind == "EnumDecl":
            yield from constants(node)
        if not PUBLIC.fullmatch(name):
            continue
        if kind == "RecordDecl":
            yield from fields(node)
        elif kind == "EnumDecl":
            yield f"enum {name}"
        else:
            word = {"TypedefDecl": "type", "VarDecl": "variable", "FunctionDecl": "function"}[kind]
            yield f"{'inline' if node.get('inline') else word} {name}: {spelling(node)}"


def macros():
    for name, parameters in re.findall(r"^#define (\w+)(\(.*?\))?", clang("-E", "-dM"), re.MULTILINE):
        if PUBLIC.fullmatch(name):
            yield f"macro {name}{re.sub(r'[a-z_]+', '_', parameters)}"


def current():
    return {*declarations(), *macros(), *(f"header {header.name}" for header in HEADERS)}


def saved():
    return set(SAVED.read_text().splitlines())


if __name__ == "__main__":
    print(*(f"{line}\n" for line in sorted(current() - saved())), sep="", end="")
