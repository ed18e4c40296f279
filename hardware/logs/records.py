"""MCAP records by their place in the file, found without the index that a killed run lacks."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, McapRecord, Message, Metadata
from mcap.stream_reader import breakup_chunk

MAGIC = b"\x89MCAP0\r\n"
MAX_RECORD_BYTES = 2**30

_PREFIX = struct.Struct("<BQ")
_WANTED = (Opcode.CHUNK, Opcode.METADATA, Opcode.CHANNEL, Opcode.MESSAGE)


class DamagedRecordError(Exception):
    """A record does not decode, or fails its checksum."""


class RecordFile:
    """An open MCAP file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = file.seek(0, io.SEEK_END)
        self.complete = False
        """Whether `offsets` has reached the mark that ends the data."""

    def is_mcap(self) -> bool:
        """Whether the file starts as one must."""
        self._file.seek(0)
        return self._file.read(len(MAGIC)) == MAGIC

    def offsets(self, metadata_only: bool = False) -> Iterator[int]:
        """The offset of each whole record of data."""
        wanted = (Opcode.METADATA,) if metadata_only else _WANTED
        offset = len(MAGIC)
        while offset + _PREFIX.size <= self._size:
            opcode, length = self._prefix(offset)
            if opcode == Opcode.DATA_END:
                self.complete = True
                return
            # Zeros are what a file system leaves of blocks that a power cut kept from the disk.
            if opcode == 0 or length > min(self._size - offset - _PREFIX.size, MAX_RECORD_BYTES):
                return
            if opcode in wanted:
                yield offset
            offset += _PREFIX.size + length

    def read(self, offset: int) -> list[McapRecord]:
        """The record at an offset; for a chunk, the records inside it."""
        try:
            opcode, length = self._prefix(offset)
            stream = ReadDataStream(io.BytesIO(self._file.read(min(length, MAX_RECORD_BYTES))))
            if opcode == Opcode.MESSAGE:
                return [Message.read(stream, length)]
            if opcode != Opcode.CHUNK:
                return [(Metadata if opcode == Opcode.METADATA else Channel).read(stream)]
            chunk = Chunk.read(stream)
            if chunk.uncompressed_size > MAX_RECORD_BYTES:
                raise OverflowError
            return breakup_chunk(chunk, validate_crc=True)
        except Exception as error:  # each decompressor and parser has errors of its own
            raise DamagedRecordError from error

    def _prefix(self, offset: int) -> tuple[int, int]:
        self._file.seek(offset)
        return _PREFIX.unpack(self._file.read(_PREFIX.size))
