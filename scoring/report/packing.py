"""Packing arrays and text small enough to stand in a page. templates/unpack.js undoes it."""

import base64
import gzip
import json
from typing import Any

import numpy as np


def packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()


class Packer:
    def __init__(self) -> None:
        self.parts: list[str] = []

    def __call__(self, array: np.ndarray) -> dict[str, Any]:
        """Keep an array, and return what stands for it in the description."""
        is_float = array.dtype.kind == "f"
        numbers = np.ascontiguousarray(array, "<f4" if is_float else "<i4")
        # All first bytes, then all second bytes and so on: those of neighbours are much alike.
        self.parts.append(packed(numbers.view(np.uint8).reshape(-1, 4).T.tobytes()))
        return {"part": len(self.parts), "isFloat": is_float}

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))

    def text(self, description: object) -> str:
        return " ".join([packed(json.dumps(description).encode()), *self.parts])
