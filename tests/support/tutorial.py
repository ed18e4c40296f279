"""The tutorial's page, taken apart. Run this file to write its notebook again."""

import json
import re
import textwrap
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")
ADDRESS = "naoqi://127.0.0.1"
# A `console` block is for a second terminal, so it stays in the text.
_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n", re.M | re.S)


def parts():
    """Each stretch of the page, as its kind (`text`, `python` or `sh`) and its content."""
    first, *rest = _BLOCK.split(PAGE.read_text(encoding="utf-8"))
    yield "text", first.strip()
    for kind, code, text in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        yield kind, code.strip()
        if text.strip():
            yield "text", text.strip()


def server_command():
    """What the reader types in the second terminal."""
    return re.findall(r"^```console\n(.*)", PAGE.read_text(encoding="utf-8"), re.M)[0]


def notebook():
    """The text of the notebook. It holds no outputs, which could go out of date."""
    cells = []
    for number, (kind, content) in enumerate(parts()):
        source = _shell_cell(content) if kind == "sh" else content
        cell = {"id": f"cell-{number}", "metadata": {}, "source": source.splitlines(keepends=True)}
        if kind == "text":
            cells.append({"cell_type": "markdown", **cell})
        else:
            cells.append({"cell_type": "code", "execution_count": None, "outputs": [], **cell})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    whole = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, sort_keys=True) + "\n"


def _shell_cell(command):
    return " \\\n    ".join(textwrap.wrap(f"!{command}", 90, break_on_hyphens=False))


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook(), encoding="utf-8")
