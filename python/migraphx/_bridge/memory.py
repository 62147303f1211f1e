"""Python's side of the shared memory. Node allocates it: `bridge/pool.ts` gives the layout."""

from __future__ import annotations

import mmap
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._types import Array
from .proxy import Handle

if TYPE_CHECKING:
    from .platform import SharedFile

_SMALLEST_BLOCK = 1 << 16


class Block:
    """A lease on part of the shared file, which ends when the block is collected."""

    #: How many of its bytes have been made this process's own, for a fork.
    private_size = 0

    def __init__(self, shared: SharedMemory, handle: Handle, offset: int, size: int) -> None:
        self.handle, self.offset, self.size = handle, offset, size
        self._file = shared.file
        start = 1 << (offset.bit_length() - 1)
        self.memory = shared.segment(start)[offset - start : offset - start + size]
        self.address: int = self.memory.ctypes.data
        self.used = size

    @property
    def __array_interface__(self) -> dict[str, object]:
        return {
            "version": 3,
            "shape": (self.used,),
            "typestr": "|u1",
            "data": (self.address, False),
        }

    def make_private(self) -> None:
        if not self.private_size:
            self.private_size = self.used
            self._file.remap(self.address, self.offset, self.used, shared=False)
            self.memory[: self.used : mmap.PAGESIZE] |= 0  # a page is copied when first written

    def __del__(self) -> None:
        if self.private_size and not self.handle.exiting():
            self._file.remap(self.address, self.offset, self.private_size, shared=True)


class SharedMemory:
    def __init__(self, file: SharedFile, reserve: Callable[[int], Block]) -> None:
        self.file, self.reserve = file, reserve
        self._segments: dict[int, Array] = {}
        #: Blocks that have carried inputs, by size. Their pages are warm.
        self._spare: dict[int, list[Block]] = {}
        #: Blocks that hold results, by address.
        self._results: weakref.WeakValueDictionary[int, Block] = weakref.WeakValueDictionary()

    def segment(self, start: int) -> Array:
        if start not in self._segments:
            self._segments[start] = np.frombuffer(self.file.map(start, start), np.uint8)
        return self._segments[start]

    def take_spare(self, size: int) -> Block:
        try:
            return self._spare[1 << (max(size, _SMALLEST_BLOCK) - 1).bit_length()].pop()
        except LookupError:
            return self.reserve(size)

    def keep_spare(self, blocks: list[Block]) -> None:
        for block in blocks:
            self._spare.setdefault(block.size, []).append(block)

    def adopt(self, block: Block, size: int) -> Array:
        """The bytes of a result. They and their views keep the block leased."""
        block.used = size
        self._results[block.address] = block
        return np.asarray(block)

    def block_holding(self, elements: Array) -> Block | None:
        """A result that is fed back in, as a decoder's cache is, need not be copied."""
        if elements.base is None or not elements.flags.c_contiguous:
            return None
        block = self._results.get(elements.ctypes.data)
        return block if block and not block.private_size else None

    def make_results_private(self) -> None:
        """Ahead of a fork. Otherwise the child's results would change as we reuse blocks."""
        for block in list(self._results.values()):
            block.make_private()
