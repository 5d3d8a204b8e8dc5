"""Make docs/api.md from the docstrings of the public names, and from the registry of models.

python tools/api_page.py > docs/api.md
"""

import inspect
import re
from typing import Any

import hpcmedia
from hpcmedia.core.options import flag, options_of
from hpcmedia.models import MODELS

HEAD = """# API reference

`tools/api_page.py` makes this page from the docstrings. In the examples, `medium.h5` is a
finished debye medium. [Python](python.md) is the guide.
"""


def heading(name: str, thing: Any) -> str:
    if inspect.isclass(thing):
        return f"## {name}"
    signature = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"## {name}\n\n`{name}{inspect.Signature(bare)}`"


def section(title: str, body: str) -> str:
    if title == "Examples":
        return f"```text\n{body}\n```"
    entries = [entry.split("\n") for entry in re.split(r"\n(?=\S)", body)]
    rows = [
        (*first.partition(" : ")[::2], " ".join(map(str.strip, rest))) for first, *rest in entries
    ]
    items = [
        f"- `{name}`{kind and f' ({kind})'}{text and f': {text}'}" for name, kind, text in rows
    ]
    return f"**{title}**\n\n" + "\n".join(items)


def page() -> str:
    parts = [
        HEAD.strip(),
        "## Models",
        "| model | parameters | formula | source |\n|---|---|---|---|",
    ]
    for name, kind in MODELS.items():
        flags = ", ".join(f"`{flag(key)}`" for key in options_of(kind))
        parts[-1] += f"\n| `{name}` | {flags} | {kind.formula} | {kind.citation} |"
    for name in hpcmedia.__all__:
        thing = getattr(hpcmedia, name)
        summary, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(thing) or "")
        parts += [heading(name, thing), summary, *map(section, rest[::2], rest[1::2])]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(page())
