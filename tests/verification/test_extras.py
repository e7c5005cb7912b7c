import math

import pytest

from verification.extras import MissingExtra, require


def test_an_installed_module_is_returned():
    assert require("math", "verify") is math


def test_a_missing_module_names_its_extra():
    with pytest.raises(MissingExtra) as caught:
        require("absent_package.part", "plot")
    assert str(caught.value) == "absent_package is not installed; run: pip install 'irpn-ref[plot]'"


def test_a_broken_module_keeps_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "broken_package.py").write_text("import absent_dependency\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ModuleNotFoundError, match="absent_dependency"):
        require("broken_package", "plot")
