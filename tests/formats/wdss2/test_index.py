import gzip
from dataclasses import replace
from datetime import timedelta

import pytest

from tests.formats.wdss2 import samples
from tests.formats.wdss2.samples import NOON, NOON_S, item, made_grid
from thor_formats.errors import FormatError
from thor_formats.wdss2 import Attribute, IndexRecord, parse, read, read_index, write_archive, write_index

FILE = "Rain/00.50/a.netcdf.gz"
LISTED = f"netcdf {{indexlocation}} {FILE}"


def put(path, content=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "frame",
    [
        "<codeindex>{}</codeindex>",
        "<records>{}</records>",
        "<codeindex><day>{}</day></codeindex>",
        "{}",
        '\n<?xml version="1.0"?>\n<!-- <a> -->\n{}',
    ],
)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode("utf-16")),
    ],
)
def test_an_index_reads_rooted_or_not_however_it_was_saved(tmp_path, frame, save):
    index = read_index(put(tmp_path / "i", save(frame.format(item(LISTED) + item(LISTED, 60)))))
    assert [(r.time - NOON).total_seconds() for r in index.records] == [0.5, 60.5]
    assert [(r.name, r.subtype, r.path) for r in index.records] == [("Rain", "00.50", tmp_path / FILE)] * 2


@pytest.mark.parametrize(
    "params",
    [
        "netcdf {indexlocation} Rain 00.50 a.netcdf.gz",
        "netcdf {indexlocation}/Rain/00.50/a.netcdf.gz",
        "netcdf {indexlocation} Rain 00.50 a.netcdf",
        "netcdf Rain/00.50/a.netcdf.gz",
        "netcdf HERE/Rain/00.50/a.netcdf.gz",
        "netcdf radar.invalid:HERE/Rain/00.50/a.netcdf.gz",
        "netcdf radar.invalid:/moved/case Rain 00.50 a.netcdf.gz",
        "netcdf radar.invalid:Rain/00.50/a.netcdf.gz",
        "netcdf http://radar.invalid:8080/case/Rain/00.50/a.netcdf.gz",
        r"netcdf D:\case\Rain\00.50\a.netcdf.gz",
        "W2ALGS GzippedFile radar.invalid:/moved/Rain/00.50 xmldata a.netcdf.gz",
        "W2ALGS FlatFile {indexlocation} xmldata Rain/00.50/a.netcdf.gz",
    ],
)
def test_every_spelling_of_a_path_finds_the_local_file(tmp_path, params):
    wanted = put(tmp_path / FILE)
    put(tmp_path / "a.netcdf.gz")
    index = read_index(put(tmp_path / "i.xml", item(params.replace("HERE", str(tmp_path)))))
    assert [record.path for record in index.select()] == [wanted]


@pytest.mark.parametrize("name", ["xmldata/t.xml", "my case/t.xml"])
def test_a_label_or_a_blank_may_be_part_of_the_path_after_all(tmp_path, name):
    wanted = put(tmp_path / name)
    params = "W2ALGS FlatFile {indexlocation} " + name.replace("xmldata/", "xmldata ")
    assert read_index(put(tmp_path / "i.xml", item(params))).select()[0].path == wanted


def test_files_that_the_disk_lacks_are_reported_and_events_are_not(tmp_path):
    put(tmp_path / FILE)
    long_name = "x" * 5000
    lost = item("netcdf {indexlocation} Snow a.netcdf.gz") + item(f"netcdf {long_name}")
    index = read_index(put(tmp_path / "i.xml", item(LISTED) + lost + item("Event 3", 0, "0 NewVolume")))
    assert [record.path for record in index.missing] == [tmp_path / "Snow/a.netcdf.gz", tmp_path / long_name]
    assert (len(index.select()), index.records[-1].path) == (1, None)


def test_select_filters_and_sorts_by_time(tmp_path):
    put(tmp_path / FILE)
    listed = [
        (9, "t Rain 00.50"),
        (1, "2021-06-01 12:00:01 UTC Rain 00.50"),
        (2, "t Rain"),
        (3, "t Snow 00.50"),
    ]
    index = read_index(put(tmp_path / "i.xml", "".join(item(LISTED, *entry) for entry in listed)))
    assert [record.time.second for record in index.select("Rain")] == [1, 2, 9]
    assert [record.time.second for record in index.select("Rain", "00.50")] == [1, 9]


def test_compact_records_and_messages_are_read(tmp_path):
    text = f'<item t="{NOON_S}.25" p="{LISTED}" s="t Rain"/><item t="{NOON_S}"><v n="Note">done</v></item>'
    product, message = read_index(put(tmp_path / "i.xml", text)).records
    assert (product.time, product.name, product.path) == (
        NOON + timedelta(seconds=0.25),
        "Rain",
        tmp_path / FILE,
    )
    assert (message.messages, message.path) == ({"Note": "done"}, None)


def test_a_fam_folder_is_sorted_and_points_at_the_folder_above(tmp_path, monkeypatch):
    wanted, fam = put(tmp_path / FILE), tmp_path / "code_index.fam"
    put(fam / "a.fml", item(LISTED, 5))
    put(fam / "b.fml", item(LISTED, 1))
    for unfinished in (".c.fml", ".working/d.fml", "notes.txt"):
        put(fam / unfinished, "<item")
    monkeypatch.chdir(fam)
    for named in (fam, tmp_path, "."):
        assert [(r.time.second, r.path) for r in read_index(named).records] == [(1, wanted), (5, wanted)]
    assert read_index("a.fml").records[0].path == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (item(LISTED) + item(LISTED)[:-9], "line 9: not well-formed"),
        ("<codeindex>\n" + item(LISTED), "line 7: not well-formed"),
        (item(LISTED).replace(str(NOON_S), "noon"), "line 2: <time> gives 'noon'"),
        (item(LISTED).replace(str(NOON_S), "1e30"), "line 2: .*not a time"),
        (item(LISTED).replace("<params>", '<params changes="1">'), "line 3: .*old form"),
        (item(""), "line 1: <item> has no <params>"),
        ("<html/>", "line 1: this is not a WDSS-II index"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_index_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(FormatError, match=f"i.xml: {message}"):
        read_index(put(tmp_path / "i.xml", text))


def test_a_folder_without_an_index_is_refused(tmp_path):
    with pytest.raises(FormatError, match="holds no"):
        read_index(tmp_path)


def test_a_written_record_is_spelled_as_wdss2_spells_it(tmp_path):
    record = IndexRecord(NOON + timedelta(seconds=0.5), LISTED.split(), ["20210601-120000", "Rain", "00.50"])
    write_index([record], tmp_path / "i.xml")
    lines = [line.strip() for line in (tmp_path / "i.xml").read_text().splitlines()]
    assert lines == ["<codeindex>", *item(LISTED).splitlines(), "</codeindex>"]
    with pytest.raises(FormatError, match="split at their blanks"):
        write_index([replace(record, params=[LISTED])], tmp_path / "i.xml")


def test_an_archive_can_be_moved_and_read_through_its_index(tmp_path):
    sweep = parse(samples.sweep(Elevation=0.5))
    odd = made_grid(name="Rain rate", attributes={"SubType": Attribute("../up")})
    write_archive(iter([sweep, made_grid(), odd, parse(samples.TABLE.encode())]), tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert [
        (r.path.relative_to(moved).as_posix(), read(r.path).name) for r in read_index(moved).select()
    ] == [
        ("Rain/00.00/20210601-120000.netcdf.gz", "Rain"),
        ("Rain_rate/_._up/20210601-120000.netcdf.gz", "Rain rate"),
        ("Cells/01.50/20210601-120000.xml.gz", "Cells"),
        ("Rain/00.50/20210601-120000.250.netcdf.gz", "Rain"),
    ]


@pytest.mark.parametrize(("time", "message"), [(NOON, "two products"), (None, "has no time")])
def test_an_archive_refuses_what_it_could_not_tell_apart(tmp_path, time, message):
    with pytest.raises(FormatError, match=message):
        write_archive([made_grid(), made_grid(time=time)], tmp_path)
