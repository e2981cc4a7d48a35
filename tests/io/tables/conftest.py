import pytest

import xdrought as xd


@pytest.fixture
def read(tmp_path):
    def through_file(text, name="table.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return xd.open_variable(tmp_path / name, **options)

    return through_file
