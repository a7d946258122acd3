import pytest


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    """Saves text and gives its path. It lasts for a module, so that hypothesis may use it too."""
    folder = tmp_path_factory.mktemp("language")

    def write(text, name="input.txt", encoding="utf-8"):
        (folder / name).write_bytes(text.encode(encoding))
        return folder / name

    return write
