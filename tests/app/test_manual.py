import re

import pytest
from command_line import REPOSITORY

from pitchlab.app.reference import reference_rows
from pitchlab.core.errors import how_to_install
from pitchlab.sim.settings import noise_preset

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
PYTHON = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
WITH_CODE = [page for page in PAGES if PYTHON.search(page.read_text(encoding="utf-8"))]
WITH_CODE.remove(REPOSITORY / "docs" / "tutorial.md")  # it has a test of its own


def name_of(page):
    return page.name


@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
def test_a_pages_python_runs_and_prints_something(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(PYTHON.findall(page.read_text(encoding="utf-8")))
    exec(compile(code, page.name, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert printed.strip()
    assert not re.search(r"\bnan\b", printed)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_settings_that_a_page_sets_exist(page):
    used = set(re.findall(r"--set ['\"]?([a-z][\w.]*)=", page.read_text(encoding="utf-8")))
    free = ("options.", "world.field.")  # tables whose keys are the user's own, or the field's
    assert {key for key in used if not key.startswith(free)} <= {
        key for key, _, _ in reference_rows()
    }


@pytest.mark.parametrize("name", ["simulator.md", "cameras.md"])
def test_the_tables_of_presets_give_their_true_values(name):
    text = (REPOSITORY / "docs" / name).read_text(encoding="utf-8")
    tables = re.findall(r"^\| `(noise\.\w+\.)` \| `(\w+)` \|.*\n.*\n((?:\|.*\n)+)", text, re.M)
    assert tables
    for branch, preset, rows in tables:
        actual = {key: default for key, default, _ in reference_rows()}
        changed = actual | noise_preset(preset)
        for keys, values in re.findall(r"^\| (.*?) \| (.*?) \|", rows, re.M):
            for key, value in zip(keys.split(", "), values.split(", "), strict=True):
                key = branch + key.strip("`")
                assert float(changed[key]) == float(actual[key] if value == "unchanged" else value)


def test_no_advice_replaces_the_checkout_by_a_copy():
    texts = [how_to_install("nao"), *(page.read_text(encoding="utf-8") for page in PAGES)]
    commands = re.findall(r"pip install.*\"\.\[", "\n".join(texts))
    assert len(commands) > 5
    assert [command for command in commands if not re.search(" (-e|--editable) ", command)] == []
