import pytest


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Saves text or bytes, with their line ends as they are, and returns the path."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="data"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
