import numpy as np
import pytest

from orchestrator.solving.adapter import CutOffError, MissingResponseError
from orchestrator.solving.responses.inspection import inspect_run


def test_hdf5(reading, value, tmp_path):
    h5py = pytest.importorskip("h5py")

    def table(names, *rows):
        return np.rec.fromrecords(list(rows), names=names.split())

    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("NASTRAN/RESULT")
        names = "ID SUBCASE STEP ANALYSIS TIME_FREQ_EIGR DESIGN_CYCLE RANDOM SE"
        group["DOMAINS"] = table(names, (1, 4, 0, 1, 0.0, 0, 0, 0), (2, 5, 0, 2, 9.0, 0, 0, 0))
        rows = [
            (7, -1.0, 30.0, 0.0, 0.0, 1.0, 0.0, 0.0, size, domain) for domain, size in ((1, 20.0), (2, 99.0))
        ]
        group["ELEMENTAL/STRESS/QUAD4"] = table("EID FD1 X1 Y1 XY1 FD2 X2 Y2 XY2 DOMAIN_ID", *rows)
        group["ELEMENTAL/STRESS/BEND"] = table("EID DOMAIN_ID", (8, 1))
    assert value("nastran", tmp_path, "stress, element: 7, component: mises, over: max") == pytest.approx(
        20 * 3**0.5
    )
    (tmp_path / "a.bdf").write_text("SOL 101\nCEND\nBEGIN BULK\nPARAM,OMID,YES\n")
    warned = [
        reading("nastran", tmp_path, f"stress, element: 7, over: max, component: {name}")
        for name in ("xx", "mises")
    ]
    assert ["OMID" in "".join(found.warnings) for found in warned] == [True, False]
    with pytest.raises(MissingResponseError, match="BEND"):
        value("nastran", tmp_path, "stress, component: mises, over: max")
    (tmp_path / "a.h5").write_bytes((tmp_path / "a.h5").read_bytes()[:12])
    with pytest.raises(CutOffError, match="HDF5"):
        value("nastran", tmp_path, "stress, component: mises, over: max")
    assert "HDF5" in " ".join(inspect_run(tmp_path / "a.h5", "nastran", None)["warnings"])
