from thor_formats.catalogue import is_metar, split_stream


def test_a_suffix_names_the_stream():
    assert split_stream("UPPER_WINDS_FORECAST") == ("UPPER_WINDS", "forecast")
    assert split_stream("ACTUAL") == ("ACTUAL", None)


def test_metar_is_known_in_any_stream():
    assert [is_metar(name) for name in ("METAR", "METARS_CURRENT", "METARX")] == [True, True, False]
