"""A signal acts where it arrives, and leaves what there is to save."""

import signal
import sys

import numpy as np
import pytest

from irpn_ref.trace import read_trace

LASSO = "identity --loss least-squares --x0 start --json --out x"


@pytest.fixture
def signal_in(folder, monkeypatch, request):
    """Sends SIGTERM from within a function, and fails if a long call would have gone on."""
    (folder / "start").write_text("1\n1\n0\n0\n")
    previous = signal.signal(signal.SIGTERM, lambda *_: pytest.fail("the signal is not handled"))
    request.addfinalizer(lambda: signal.signal(signal.SIGTERM, previous))

    def patch(module, name, times=1, is_held=False):
        original = getattr(sys.modules[module], name)

        def replacement(*arguments, **options):
            for _ in range(times):
                signal.raise_signal(signal.SIGTERM)
            assert is_held, "the signal was held back"
            return original(*arguments, **options)

        monkeypatch.setattr(sys.modules[module], name, replacement)

    return patch


def test_while_reading_there_is_nothing_to_save(solve, signal_in, folder):
    signal_in("irpn_ref.cli.problem_options", "read_dataset")
    assert solve(f"{LASSO} --lam 1 --trace run") == (1, "", "irpn-ref: interrupted\n")
    assert sorted(path.name for path in folder.iterdir()) == ["binary", "identity", "start"]


def test_before_the_first_step_the_start_is_saved(solve, signal_in):
    signal_in("irpn_ref.solve", "Parameters")
    outcome = solve(f"{LASSO} --lam 1 --rescale --trace run")
    assert (outcome.status, outcome.json["status"]) == (1, "interrupted")
    assert outcome.json["fun"] == pytest.approx((4 + 25 + 0.25) / 2 + 2)
    (closing,) = read_trace("run", 4)[1]
    assert closing.x.tolist() == np.loadtxt("x").tolist() == [1, 1, 0, 0]


def test_a_path_that_has_not_begun(solve, signal_in):
    signal_in("irpn_ref.cli.path", "path_results")
    assert [row["status"] for row in solve(f"{LASSO} --lam 2 1").json["path"]] == ["interrupted"]
    assert np.loadtxt("x").tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize("times", [1, 2])
def test_only_a_second_signal_stops_the_output(solve, signal_in, folder, times):
    signal_in("irpn_ref.cli.solve", "write_vector", times, is_held=True)
    assert (solve(f"{LASSO} --lam 1").status, (folder / "x").exists()) == (times - 1, times == 1)
