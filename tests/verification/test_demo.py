import sys

import numpy as np

from verification import cvxpy_models, demo


def test_it_shows_the_steps_the_checks_and_the_agreement(capsys):
    assert demo.main([]) == 0
    out, err = capsys.readouterr()
    assert "alpha" in err
    assert "Lemma 2" in out
    assert "x and CVXPY agree" in out


def test_a_disagreement_fails(capsys, monkeypatch):
    monkeypatch.setattr(cvxpy_models, "solve_with_cvxpy", lambda *_: (np.zeros(demo.COLUMNS), 0.0))
    assert demo.main(["--reg", "group-2", "--seed", "1"]) == 1
    assert "x is better" in capsys.readouterr().out


def test_without_cvxpy_it_says_what_to_install(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    assert demo.main([]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert line.endswith("pip install 'irpn-ref[verify]'")
