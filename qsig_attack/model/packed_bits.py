"""A bit matrix too large to hold: keys and signatures, one row for each position."""

import tempfile
import weakref

import numpy as np

_BYTES_IN_MEMORY = 2**22  # past which the rows go to the disk
_BITS_AT_ONCE = 2**22


class BitRows:
    """Packed rows in a nameless temporary file, which goes when the object does."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.count = 0
        self._row_bytes = -(-width // 8)
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: np.ndarray) -> None:
        """Add rows of bits at the end."""
        self._file.seek(self.count * self._row_bytes)
        self._file.write(np.packbits(rows, axis=1).tobytes())
        self.count += len(rows)

    def __getitem__(self, rows: slice) -> np.ndarray:
        start, stop, _ = rows.indices(self.count)
        self._file.seek(start * self._row_bytes)
        packed = np.frombuffer(self._file.read((stop - start) * self._row_bytes), dtype=np.uint8)
        return np.unpackbits(packed.reshape(-1, self._row_bytes), axis=1, count=self.width)


def parts(count: int, width: int) -> list[slice]:
    """Slices of `count` rows, each small enough to hold at `width` bits a row."""
    size = max(1, _BITS_AT_ONCE // width)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def to_bits(numbers: np.ndarray, width: int) -> np.ndarray:
    """Rows of whole numbers as rows of bits, `width` for each number."""
    bits = (numbers[..., None] >> np.arange(width)[::-1]) & 1
    return bits.reshape(len(numbers), numbers.shape[1] * width).astype(np.uint8)


def from_bits(bits: np.ndarray, width: int) -> np.ndarray:
    """Rows of bits as rows of whole numbers, one for each `width` bits, highest bit first."""
    digits = bits.reshape(len(bits), bits.shape[1] // width, width)
    return digits @ (1 << np.arange(width)[::-1])
