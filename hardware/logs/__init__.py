"""Our own MCAP logs, and other people's ROS bags."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.hardware.logs.bag import is_bag, read_bag
    from pitchlab.hardware.logs.reader import Log, LoggedReadings, is_log, read_log
    from pitchlab.hardware.logs.writer import LogWriter
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["Log", "LogWriter", "LoggedReadings", "is_bag", "is_log", "read_bag", "read_log"]
