"""Rewrite the list of the kernels that a run needs, by watching the demo and the default run."""

from pitchlab.app import run_scenario
from pitchlab.app.compiling.kernel_list import LIST_FILE, Listed, write_list
from pitchlab.core.kernels import Kernel

# By this step a run has seen landmarks and lines, and has mapped some.
FIRST_STEPS = 30


def list_kernels() -> list[Listed]:
    """Each kernel that Python calls, in the order of the first calls."""
    entries, steps, depth = [], [], 0
    load_or_compile = Kernel.compile

    def noting(kernel, signature):
        nonlocal depth
        if depth == 0:
            entries.append(Listed.of(kernel, signature, len(steps) < FIRST_STEPS))
            assert entries[-1].signature() == tuple(signature), entries[-1]
        depth += 1
        try:
            return load_or_compile(kernel, signature)
        finally:
            depth -= 1

    Kernel.compile = noting
    for noise in ("real", "default"):
        run_scenario(noise=noise, settings={"route.laps": 1}, watch=lambda *_: steps.append(None))
    return entries


if __name__ == "__main__":
    write_list(list_kernels())
    print(f"Wrote {LIST_FILE}.")
