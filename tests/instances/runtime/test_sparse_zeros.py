import sys

import numpy as np
import pytest

from instances.runtime.memory import memory_in_use
from instances.runtime.sparse_zeros import sparse_zeros


@pytest.mark.skipif(sys.platform != "linux", reason="measures Linux's pages")
def test_only_what_is_written_takes_up_memory():
    before = memory_in_use()
    table = sparse_zeros((1000, 50_000), np.dtype(np.int64))
    table[:, 0] = 1
    assert memory_in_use() - before < table.nbytes / 10
    assert (table.shape, table[:, :3].sum()) == ((1000, 50_000), 1000)
