"""The scan along a weak variable's axis."""

from types import SimpleNamespace

import numpy as np

from orchestrator.methods.kriging.audit_axes import AxisAudit


def test_an_axis_is_scanned_though_failure_is_so_likely_that_the_scan_is_short():
    training = SimpleNamespace(
        problem=SimpleNamespace(
            space=SimpleNamespace(cholesky=np.eye(2)), margin=lambda values: values[:, 0]
        ),
        points=np.array([[0.0, 0.8]]),
        margins=np.array([1.0]),
        explore=lambda points: (points, np.where(points[:, 1:] > 1, -1.0, 1.0)),
    )
    surrogate = SimpleNamespace(distance=lambda points: np.ones(len(points)))
    audit = AxisAudit(SimpleNamespace(training=training, surrogate=surrogate), pf=0.4)
    audit._scan(np.array([0.0, 0.8]))
    assert 1 < audit.failure[1] < 1.3
