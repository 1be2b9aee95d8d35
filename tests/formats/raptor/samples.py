"""Made-up files, typed out from the specification's tables and not by the writer."""

from thor_formats.raptor import parse_profiles

ASD_LABELS = "HT SPD DIR QC U V W SDH SDW VEL NUM POW SNR WDTH"
BY_QUANTITY = "1.5 -2.5 7 8 40.0 41.0 -11.0 -99.0 0.5 0.6"
BY_BEAM = "1.5 7 40.0 -11.0 0.5 -2.5 8 41.0 -99.0 0.6"

ASD = f"""\
Hilltop HLTOP
wind   1.020
4530.00000 -12215.60000  250.5
2024-03-05 06:15:00 00:00
     Low  1 200 0.800  4    45.50
 15.0  2  10.0 100.0
  60  2048    8   12
   3 900 1800
{ASD_LABELS}
100.0000 5.0000 270.0 0.90 5.0000 0.0000 -0.2000 0.4000 0.1000 {BY_QUANTITY}
999.9000 10.0000 180.0 0.75 0.0000 10.0000 0.3000 0.5000 0.2000 3.0 4.0 999 0 30.0 31.0 2.0 3.0 1.0 1.1
1500.0000 999.9 999.9 0.00 999.9 999.9 999.9 999.9 999.9 999.9 999.9 9999 9999 {"999.9 " * 5}999.9
S
Hilltop HLTOP
wind   1.020
4530.00000 -12215.60000  250.5
2024-03-05 06:15:00 00:00
    High  2 255 2.400  8   120.00
 15.0  1  10.0
  40  1024    4    6
   1 1800 3600
{ASD_LABELS}
3000.0000 20.0000 90.0 1.00 -20.0000 0.0000 0.0000 1.0000 0.3000 -5.0 9 20.0 -4.0 2.0
$
"""

VERTICAL_ASD = """\
Hilltop HLTOP
wind   1.020
4530.00000 -12215.60000  250.5
2024-03-05 06:15:00 00:00
      Up  3 200 0.800  4    45.50
  0.0  1   0.0
  60  2048    8   12
   2 900 1800
HT SPD DIR QC U V W SDH SDW VEL NUM POW SNR WDTH
100.0 999.9 999.9 0.90 999.9 999.9 -0.7 999.9 0.1 0.7 12 50.0 9.0 0.4
200.0 999.9 999.9 0.80 999.9 999.9 1.2 999.9 0.2 -1.2 11 48.0 7.0 0.5
S
"""

CONSENSUS_LABELS = "HT SPD DIR RAD RAD CNT CNT SNR SNR"
CONSENSUS = f"""\
 Long Meadow Farm
 WINDS    rev 5.1
  -33.50  151.25    40
  23 12 31 23 50 07   0
  20  2  3
 03:06 (1.5) 04:07 (2.5)
  100 110 30 31 400 410 25 26
  12.5  13.5  1  1500 1600 3 4 420 430
  20 90.0  110 70.0
{CONSENSUS_LABELS}
 0.120  8.0  90  0.0  2.7  6  7  11  12
 0.181  6.0  360  0.0  -0.4  0  5  999999  -3
 0.242  9999.0  999  999.9  1.1  -99999  -99999  -99  -20
$
"""

SPECIFIED_CONSENSUS = """\
Hilltop HLTOP
wind   1.020
4530.00000 -12215.60000  250.5
2024-03-05 06:15:00 -06:00
900 2 2
03:06 (1.5) 04:07 (2.5)
100 110 30 31 400 410 25 26
12.5 13.5 0 1500 1600 3 4 420 430
20.0 90.0 110.0 70.0
HT SPD DIR RAD CNT SNR
123.4525 8.0000 90.0 0.1000 2.7000 6 7 -99.0000 12.0000
250.0000 999.9 999.9 999.9 999.9 9999 9999 999.9 999.9
S
"""

ALL = {"asd": ASD, "vertical": VERTICAL_ASD, "consensus": CONSENSUS, "specified": SPECIFIED_CONSENSUS}


def edit(text, *changes):
    """``text`` with the first of each old string replaced: old, new, old, new..."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def first(text, *changes):
    return parse_profiles(edit(text, *changes).encode(), source="sample")[0]


def with_table(text, labels, row):
    """The first profile of a sample of three levels, with other labels and ``row`` at every level."""
    head = text[: text.index("HT SPD")]
    return first(head + "\n".join([labels, row, row, row, "$"]))


def contents(profiles):
    """All that profiles hold, in a form in which NaN equals NaN."""
    return [
        (repr(profile), {name: str((values + 0.0).tolist()) for name, values in columns.items()})
        for profile in profiles
        for columns in (profile.levels, profile.moments)
    ]
