import shutil

import pytest

from benchmarks.resume import trial


@pytest.mark.skipif(shutil.which("sh") is None, reason="needs a POSIX shell")
def test_a_campaign_on_a_field_gives_the_same_digits_after_it_is_killed(tmp_path):
    _, _, kills, same, repeated, in_flight = trial(tmp_path, "field", most_kills=2).strip("| ").split(" | ")
    assert (int(kills), same) == (2, "yes")
    assert int(repeated) <= int(in_flight)
