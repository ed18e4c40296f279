"""Running ONNX models: the detector's network, and trained policies."""

import os
from typing import Any


def new_session(model: bytes, **sizes: int) -> Any:
    """An onnxruntime session on one thread, with these sizes for the model's free dimensions."""
    # Recent releases of onnxruntime report their use to its makers unless told not to.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # One thread gives the same sums on every run, and leaves the other cores to the robot.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    for name, size in sizes.items():
        options.add_free_dimension_override_by_name(name, size)
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
