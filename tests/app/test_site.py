"""The site's reference. `make site` also finds each name in the pages that it has built."""

import inspect
import json
import re
import runpy

import pytest
from command_line import REPOSITORY
from public_names import PINNED, exports, members


@pytest.fixture(scope="module")
def pages():
    return runpy.run_path(str(REPOSITORY / "tools" / "site" / "reference.py"))["pages"]()


def manual(name):
    return (REPOSITORY / "docs" / name).read_text(encoding="utf-8")


def test_every_public_name_is_in_the_reference(pages):
    text = "".join(pages.values())
    python = set()
    for name, options in re.findall(r"^::: (\S+)\n +options: (.*)", text, re.M):
        python |= {name, *(f"{name}.{each}" for each in json.loads(options).get("members", ()))}
    for second, first in re.findall(r"{#(\S+)}\n\nThis is another name for .*\[(\S+)\]", text):
        python |= {second + name.removeprefix(first) for name in python if name.startswith(first)}
    sections = {part.partition("\n")[0]: part for part in text.split("\n## ")}
    written = {"setting": manual("settings.md"), "scenario": manual("files.md")}
    written["score"] = "".join(map(manual, ("files.md", "exploration.md")))

    def is_listed(line):
        kind, _, rest = line.partition(" ")
        if kind in written:
            return f"`{rest}`" in written[kind]
        if kind == "environment":
            name, *arguments = re.findall(r"[^(), =]+", rest)
            return all(argument in sections.get(name, "") for argument in (name, *arguments))
        if kind == "pitchlab":
            command, *flags = re.split(r" (?=-)", line)
            listed = re.findall(r"-[\w-]+", sections.get(command, ""))
            return command in sections and set(flags) <= set(listed)
        return line.partition("(")[0] in python

    lines = PINNED.read_text(encoding="utf-8").splitlines()
    assert len(lines) > 500
    assert [line for line in lines if not is_listed(line)] == []


def test_every_public_function_and_class_is_explained():
    things = dict(exports())
    for name, thing in dict(things).items():
        things |= {f"{name}.{member}": getattr(thing, member, None) for member in members(thing)}
    explained = {
        name: bool(inspect.getdoc(thing))
        for name, thing in things.items()
        if inspect.isfunction(thing) or inspect.isclass(thing) or isinstance(thing, property)
    }
    assert explained and [name for name, has_text in explained.items() if not has_text] == []


def test_every_page_is_in_the_sites_menu():
    menu = re.findall(r"[\w-]+\.md", (REPOSITORY / "mkdocs.yml").read_text(encoding="utf-8"))
    assert {page.name for page in (REPOSITORY / "docs").glob("*.md")} <= set(menu)
