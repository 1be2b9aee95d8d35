from datetime import datetime, timedelta, timezone

import pytest

from thor_formats import Summary, ThorError


def test_json_gives_the_time_in_utc():
    time = datetime(2020, 1, 1, 19, tzinfo=timezone(timedelta(hours=-6)))
    assert Summary("x", time, {"n": 1}).as_json() == {"format": "x", "time": "2020-01-02T01:00:00Z", "n": 1}


def test_a_plot_is_written_or_says_why_not(tmp_path):
    pytest.importorskip("matplotlib")
    summary = Summary("x", None, {}, lambda figure: figure.set_size_inches(1, 1))
    summary.plot(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ThorError, match="cannot be written"):
        summary.plot(tmp_path / "absent" / "a.png")
    with pytest.raises(ThorError, match="nothing to plot"):
        Summary("x", None, {}).plot(tmp_path / "b.png")
