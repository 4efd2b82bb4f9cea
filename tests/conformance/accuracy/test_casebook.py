from unittest.mock import Mock

from gridproof.accuracy.diagnosis.casebook import Casebook


def test_causes_are_fitted_again_only_when_more_is_measured(monkeypatch):
    fit = Mock(return_value=[])
    monkeypatch.setattr(Casebook, "_fit_causes", fit)
    casebook = Casebook()

    def fits_so_far(probes):
        casebook.causes(probes)
        casebook.causes(probes)
        return fit.call_count

    assert fits_so_far([]) == 1
    casebook.add(Mock(), Mock(samples=[], miswired=None), failed=False)
    assert fits_so_far([]) == 2
    casebook.add_stopped("c37118.accuracy.bench", Mock())
    assert fits_so_far([]) == 3
    assert fits_so_far([Mock()]) == 4
