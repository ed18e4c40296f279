"""The checkout as linters, editors and type checkers see it."""

import runpy
import subprocess
import sys
import tomllib
import venv
from itertools import product
from pathlib import Path

import grimp
from command_line import REPOSITORY

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
FOLDERS = list(PROJECT["tool"]["setuptools"]["package-dir"].values())


def output(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=True).stdout


def test_the_check_of_layers_sees_every_module():
    files = [file for folder in FOLDERS for file in (REPOSITORY / folder).rglob("*.py")]
    assert {file.parent for file in files if not file.with_name("__init__.py").exists()} == set()
    paths = (file.relative_to(REPOSITORY).with_suffix("") for file in files)
    modules = {".".join(("pitchlab", *path.parts)).removesuffix(".__init__") for path in paths}
    seen = grimp.build_graph(PROJECT["tool"]["importlinter"]["root_package"], cache_dir=None)
    assert modules - seen.modules == set()


def test_a_script_elsewhere_gets_pitchlabs_types_and_runs_the_checkouts_files(tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env" / "bin" / "python"
    for _ in range(2):  # a second install replaces the links
        output(python, REPOSITORY / "tools" / "link_packages.py", cwd=tmp_path)
    (tmp_path / "mine.py").write_text(
        "from pitchlab.core import Pose2\nreveal_type(Pose2().inverse().theta)\n"
    )
    checked = output(
        sys.executable, "-m", "mypy", "--python-executable", python, "mine.py", cwd=tmp_path
    )
    assert 'float"' in checked
    where = "import pitchlab.app; print(pitchlab.app.__file__)"
    ran = Path(output(python, "-c", where, cwd=tmp_path).strip())
    assert ran == REPOSITORY.resolve() / "app" / "__init__.py"


def test_each_system_gets_one_pybullet_and_the_fork_only_where_it_saves_a_build():
    tool = runpy.run_path(str(REPOSITORY / "tools" / "check_wheels.py"))
    linux = tool["SYSTEMS"]["Linux"]
    systems = {**tool["SYSTEMS"], "ARM Linux": linux._replace(platform_machine="aarch64")}
    upstream = set()
    for (name, system), python in product(systems.items(), (*tool["PYTHONS"], "3.14")):
        needed = tool["applying"](tool["project_requirements"](()), system.environment(python))
        (pybullet,) = (each for each in needed if each.name.startswith("pybullet"))
        if pybullet.name == "pybullet":
            upstream.add((name, python))
        else:
            assert str(pybullet.specifier).startswith("==")
    unserved = {*product(systems, ["3.14"]), *product(["ARM Linux"], tool["PYTHONS"])}
    assert upstream == {("Linux", "3.11"), *unserved}


def test_no_text_file_is_opened_in_the_systems_own_encoding():
    rule = ("--preview", "--select", "unspecified-encoding", "--no-cache")
    assert "passed" in output(
        sys.executable, "-m", "ruff", "check", *rule, *FOLDERS, cwd=REPOSITORY
    )
