"""Make numba's disk cache safe for workers that compile at the same time.

numba numbers a function's files by its index, which has no lock. Two workers with different signatures can
take one number, and the index then names the wrong code for good. Here the signature names the file, and the
file is written before the index. At worst an entry of the index is lost, and is compiled again.
"""

import hashlib
from functools import partial
from typing import Any

PRIVATE_METHODS = ("save", "_data_name", "_save_data", "_save_index", "_load_index")


def _save_by_signature(self: Any, key: Any, data: Any) -> None:
    name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:14], 16))
    self._save_data(name, data)
    self._save_index(self._load_index() | {key: name})


def make_cache_process_safe(dispatcher: Any) -> bool:
    """Make a compiled function's cache safe. Return False if this numba's private parts are not as
    expected.
    """
    file = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    if file is None or not all(hasattr(file, name) for name in PRIVATE_METHODS):
        return False
    file.save = partial(_save_by_signature, file)
    return True
