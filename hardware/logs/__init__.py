"""Our own MCAP logs, and other people's ROS bags."""

from pitchlab.hardware.logs.bag import is_bag, read_bag
from pitchlab.hardware.logs.reader import Log, LoggedReadings, is_log, read_log
from pitchlab.hardware.logs.writer import LogWriter

__all__ = ["Log", "LogWriter", "LoggedReadings", "is_bag", "is_log", "read_bag", "read_log"]
