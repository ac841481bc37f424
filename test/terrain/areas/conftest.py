import pytest
from support.terrain_files import grid_in, write_raster


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    return write_raster(
        tmp_path_factory.mktemp("terrain") / "a.tif", *grid_in(step=(40, -40), shape=(61, 61))
    )


@pytest.fixture
def write(tmp_path):
    def written(text, name="zones.txt"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return written
