import gc
import sys
from importlib import util

import numba
import pytest
from filelock import FileLock
from numba.core import types

from pitchlab.core import kernels, lean_compiler

SOURCE = """
from pitchlab.core.kernels import compiled, compiled_helper

@compiled_helper()
def ratio(a, b):
    return a / b

@compiled()
def strict(a, b):
    return ratio(a, b)

@compiled(error_model="numpy")
def lenient(a, b):
    return ratio(a, b)
"""
FLOATS = (types.float64, types.float64)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernels afresh, as another process would."""
    (tmp_path / "ratios.py").write_text(SOURCE, encoding="utf-8")

    def fresh():
        spec = util.spec_from_file_location("ratios", tmp_path / "ratios.py")
        module = util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "ratios", module)
        spec.loader.exec_module(module)
        return module

    return fresh


@pytest.mark.parametrize("releases", [lean_compiler.TESTED_RELEASES, set()], ids=["lean", "plain"])
def test_a_shared_helper_divides_as_each_caller_asks(load, monkeypatch, releases):
    monkeypatch.setattr(lean_compiler, "TESTED_RELEASES", releases)
    module = load()
    assert (module.lenient(1.0, 0.0), module.strict(1.0, 4.0)) == (float("inf"), 0.25)
    with pytest.raises(ZeroDivisionError):
        module.strict(1.0, 0.0)


def test_the_pinned_numba_is_one_that_compiles_leanly():
    assert numba.version_info.short in lean_compiler.TESTED_RELEASES


def test_numba_is_left_as_it_was_even_when_a_kernel_does_not_compile(load):
    before = [getattr(owner, name) for owner, name, _ in lean_compiler._replacements()]
    with pytest.raises(numba.TypingError):
        load().strict("one", 2.0)
    assert [getattr(owner, name) for owner, name, _ in lean_compiler._replacements()] == before
    assert gc.isenabled()


def test_a_kernel_that_another_process_holds_is_left_to_it_and_then_loaded(load, monkeypatch):
    compiled = []
    monkeypatch.setattr(kernels, "before_compiling", [compiled.append])
    kernel = load().strict
    with FileLock(f"{kernel._cache.index_path}.lock"):
        kernel.compile_unless_taken(FLOATS)
    assert not kernel.is_cached
    kernel.compile_unless_taken(FLOATS)
    later = load().strict
    assert (later(1.0, 2.0), compiled) == (0.5, [])
    assert (later(1, 2), compiled) == (0.5, [later])
