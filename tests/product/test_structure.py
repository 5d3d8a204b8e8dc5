"""The rules in docs/architecture.md."""

import ast

import support

import hpcmedia

PACKAGE = support.PROJECT / "hpcmedia"
LAYERS = [
    "__version__ core",
    "parallel models objectives stages records descriptors transport analysis io targets",
    "run",
    "plots",
    "api",
    "cli __init__ __main__",
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts.split()}


def imports():
    """(the importing part, the dotted name that it imports)."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, (prefix + name.name).split(".")) for name in node.names)


def test_imports_follow_the_flow():
    own = [(part, name[1]) for part, name in imports() if name[0] == "hpcmedia"]
    assert own
    assert [pair for pair in own if LEVELS[pair[1]] > LEVELS[pair[0]]] == []


def test_each_heavy_library_has_one_home():
    for library, home in (("mpi4py", "parallel"), ("h5py", "io")):
        assert {part for part, name in imports() if name[0] == library} == {home}


def test_every_public_name_is_there_and_documented():
    manual = (support.PROJECT / "docs/python.md").read_text(encoding="utf-8")
    for name in hpcmedia.__all__:
        assert getattr(hpcmedia, name).__doc__
        assert f"`{name}" in manual
