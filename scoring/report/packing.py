"""Packing the page's numbers in small parts, so that a browser unpacks only what it shows."""

import base64
import gzip

import numpy as np


def packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


class Packer:
    """Collects arrays as text. templates/unpack.js reads them."""

    def __init__(self) -> None:
        self.parts: list[str] = []

    def __call__(self, array: np.ndarray) -> int:
        """Keep an array as 32-bit floats, which hold codes and days exactly. Gives its number."""
        numbers = np.ascontiguousarray(array, "<f4")
        # All first bytes, then all second bytes and so on: those of neighbours are much alike.
        self.parts.append(packed(numbers.view(np.uint8).reshape(-1, 4).T.tobytes()))
        return len(self.parts) - 1
