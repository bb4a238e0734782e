"""Make numba's disk cache safe for workers that compile at the same time.

numba numbers a function's files by its index, which has no lock. Two workers with different signatures can
take one number, and the index then names the wrong code for good. Here the signature names the file, and the
file is written before the index. At worst an entry of the index is lost, and is compiled again.
"""

import hashlib
from typing import Any

from numba.core.caching import IndexDataCacheFile


class SignatureCacheFile(IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:14], 16))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


def make_cache_process_safe(dispatcher: Any) -> None:
    dispatcher._cache._cache_file.__class__ = SignatureCacheFile
