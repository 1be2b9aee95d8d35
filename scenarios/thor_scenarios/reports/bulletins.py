"""SIGMETs and AIRMETs as they are sent: convective, domestic and international, one or many to a file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from thor_formats.errors import FormatError
from thor_scenarios.reports import wording
from thor_scenarios.reports.dating import STAMP, date_stamps, nearest
from thor_scenarios.reports.model import Advisory, Harvest, Issue, Shape
from thor_scenarios.reports.places import UnplacedError, outlines_in
from thor_scenarios.reports.rows import Row

NONE_IN_FORCE = "NONE: it says that there is no hazard"
AN_OUTLOOK = "an outlook, not a hazard"
A_CANCELLATION = "a cancellation: it ends an earlier advisory"
A_TEST = "a test message"
NO_PERIOD = "its period of validity is missing or runs backwards"

_OPENING = (
    rf"{wording.INTERNATIONAL}|{wording.CONVECTIVE}"
    r"|\bSIGMET\s+[A-Z]{4,9}\s+\d+\s+VALID\s+UNTIL|\bCANCEL\s+SIGMET\s+[A-Z]{4,9}\s+\d+"
    r"|(?P<airmets>\bAIRMET\s+(?:SIERRA|TANGO|ZULU)\b[^.]{0,120}?VALID\s+UNTIL)"
)
_LANDMARK = re.compile(rf"(?P<heading>{wording.HEADING})|(?P<stop>[=\x01\x03]|\bNNNN\b)|{_OPENING}", re.I)
_SEQUENCE_NUMBER = re.compile(r"\n *\d{3}\s*$")
_UNTIL = re.compile(rf"VALID UNTIL (?:({STAMP})|([01]\d|2[0-4])([0-5]\d)Z)")
_PARAGRAPH = re.compile(
    r"(?=\bAIRMET [A-Z ]{2,20}\.\.\.|\bLLWS POTENTIAL\.\.\.|\bOTLK VALID|\bFRZLVL\.\.\.)", re.IGNORECASE
)
# Real ones are under 5,000.
_MAX_MESSAGE_CHARACTERS = 20_000


@dataclass(frozen=True)
class _Message:
    opening: re.Match[str]
    heading: str
    text: str
    line: int

    @property
    def stamp(self) -> str:
        heading = re.search(wording.HEADING, self.heading)
        stamp: str | None = self.opening["begins"] or (heading["stamp"] if heading else None)
        if stamp is None:
            raise FormatError(
                "nothing says when this advisory was issued. Keep the bulletin's heading, "
                "such as WSUS32 KKCI 011255, above it.",
                line=self.line,
            )
        return stamp


def has_advisories(text: str) -> bool:
    """Whether text holds the opening of a SIGMET or an AIRMET."""
    return re.search(_OPENING, text, re.IGNORECASE) is not None


def read_text(text: str, harvest: Harvest) -> None:
    """Every advisory in a file of bulletins."""
    messages = list(_messages(text))
    for message, begins in zip(messages, date_stamps([m.stamp for m in messages], harvest), strict=True):
        with Row({}, message.line):
            _read_message(message, begins, harvest)


def _messages(text: str) -> Iterator[_Message]:
    marks = list(_LANDMARK.finditer(text))
    heading, fresh, line, counted = "", True, 1, 0
    for index, mark in enumerate(marks):
        end = marks[index + 1].start() if index + 1 < len(marks) else len(text)
        body = _SEQUENCE_NUMBER.sub("", text[mark.start() : min(end, mark.start() + _MAX_MESSAGE_CHARACTERS)])
        if mark["heading"]:
            # A WMO heading begins a bulletin; the office's line adds to it.
            begins_anew = fresh or mark[0][4].isdigit()
            heading, fresh = ("" if begins_anew else heading + "\n") + body, False
        elif not mark["stop"]:
            line, counted, fresh = line + text.count("\n", counted, mark.start()), mark.start(), True
            yield _Message(mark, heading.upper(), body, line)


def _read_message(message: _Message, begins: datetime, harvest: Harvest) -> None:
    opening, text = message.opening, wording.tidied(message.text)
    words = wording.flattened(text)
    if not opening["airmets"] and wording.is_test(words):
        harvest.skip(A_TEST, message.line)
        return
    issue = wording.register(wording.flattened(f"{message.heading} {text}"), begins, harvest)
    ends = nearest(opening["ends"], begins) if opening["ends"] else _valid_until(words, begins)
    if opening["airmets"] and ends:
        _read_airmets(message, begins, ends, issue, harvest)
        return
    if wording.OUTLOOK.search(message.text):
        harvest.skip(AN_OUTLOOK, message.line)
    if wording.cancels(words):
        harvest.skip(A_CANCELLATION, message.line)
    elif opening[0].upper().endswith("NONE"):
        harvest.skip(NONE_IN_FORCE, message.line)
    elif ends is None or ends <= begins:
        harvest.skip(NO_PERIOD, message.line)
    else:
        kind: Advisory = "AIRMET" if (opening["advisory"] or "").upper() == "AIRMET" else "SIGMET"
        _add(kind, text, (begins, ends), issue, harvest)


def _valid_until(words: str, begins: datetime) -> datetime | None:
    match = _UNTIL.search(words)
    if match is None or match[1]:
        return nearest(match[1], begins) if match else None
    wait = timedelta(hours=int(match[2]) - begins.hour, minutes=int(match[3]) - begins.minute)
    return begins + wait % timedelta(days=1)


def _read_airmets(
    message: _Message, begins: datetime, ends: datetime, issue: Issue | None, harvest: Harvest
) -> None:
    _, *paragraphs = _PARAGRAPH.split(message.text)
    if not paragraphs:
        harvest.skip(NONE_IN_FORCE, message.line)
    for paragraph in paragraphs:
        words = wording.flattened(paragraph)
        if words.startswith("OTLK"):
            harvest.skip(AN_OUTLOOK, message.line)
        elif words.startswith("FRZLVL"):
            harvest.skip(wording.A_FREEZING_LEVEL, message.line)
        elif wording.cancels(words):
            harvest.skip(A_CANCELLATION, message.line)
        else:
            _add("AIRMET", wording.tidied(paragraph).removesuffix("\n."), (begins, ends), issue, harvest)


def _add(
    kind: Advisory, text: str, period: tuple[datetime, datetime], issue: Issue | None, harvest: Harvest
) -> None:
    words = wording.flattened(text)
    hazard = wording.hazard_in(words)
    base, top, above = wording.Heights() if hazard in wording.NEAR_THE_GROUND else wording.heights_in(words)
    shape = Shape(
        *period,
        wording.VALUES[kind],
        text,
        base=base,
        top=top,
        tops_above=above,
        advisory=kind,
        hazard=hazard,
        issue=issue,
    )
    try:
        harvest.add(shape, outlines_in(words, harvest.options.navaids))
    except UnplacedError as reason:
        keep_unplaced(shape, str(reason), harvest)


def keep_unplaced(shape: Shape, reason: str, harvest: Harvest) -> None:
    """The words of an advisory are worth having even without its outline."""
    harvest.shapes.append(shape)
    title = shape.text.partition("\n")[0][:50]
    harvest.warn(f"{title!r} is kept as text with no outline: {reason}.")
