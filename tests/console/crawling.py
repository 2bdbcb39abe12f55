"""Finds every link and form of the console by following them, as someone who is logged in."""

from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import lxml.html

_ROOT = "/console/"
_NOT_PAGES = ("static/", "leaflet/")


class Probe(NamedTuple):
    method: str
    path: str
    query: tuple = ()
    form: tuple = ()

    @property
    def route(self):
        return self.method, f"/{self.path}"

    def send(self, visitor, csrf):
        form = [("csrf", csrf), *self.form] if self.method == "POST" else None
        return visitor.request(self.method, visitor.url + self.path, params=self.query, data=form)


def csrf_of(visitor):
    return lxml.html.fromstring(visitor.open("account").text).xpath("//input[@name='csrf']/@value")[0]


def crawl(visitor, typed, left_alone):
    """Returns a probe for each link, and for each button of each form. It sends them all, the forms last.

    `typed` has what to enter in a field of each name. Routes in `left_alone` are neither sent nor returned.
    """
    csrf, waiting, found, kinds = csrf_of(visitor), [Probe("GET", "")], [], set()
    series = set()
    while waiting:
        probe = min(waiting, key=lambda one: one.method == "POST")
        waiting.remove(probe)
        # What the forms make is new, and has links without end. One of each kind will do from then on.
        kind = (probe.route, *(name for name, _ in probe.query + probe.form), dict(probe.form).get("action"))
        has_acted = any(one.method == "POST" for one in found)
        if (
            _as_one_of_a_series(probe) in series
            or probe.route in left_alone
            or (has_acted and probe.method == "GET" and kind in kinds)
        ):
            continue
        kinds.add(kind)
        series.add(_as_one_of_a_series(probe))
        found.append(probe)
        answer = probe.send(visitor, csrf)
        assert answer.status_code < 500, probe
        # After a redirect, the page is one that the links have led to already.
        if answer.headers["Content-Type"].startswith("text/html") and not answer.history:
            waiting += dict.fromkeys(
                _probes_in(lxml.html.fromstring(answer.text), typed, with_links=not has_acted)
            )
    return found


def _as_one_of_a_series(probe):
    """Returns what is the same for each year of a calendar, and for a button of the editor with any rows."""
    if probe.route == ("GET", "/calendar"):
        return probe._replace(query=tuple(one for one in probe.query if one[0] != "from"))
    if probe.route == ("POST", "/schedules/edit"):
        return probe._replace(form=tuple(one for one in probe.form if one[0] in ("action", "confirmed")))
    return probe


def _probes_in(page, typed, with_links):
    for address in (
        page.xpath(f"//@*[starts-with(., '{_ROOT}') and name() != 'action']") if with_links else ()
    ):
        if not address.removeprefix(_ROOT).startswith(_NOT_PAGES):
            yield _probe("GET", address)
    for form in page.forms:
        fields = tuple(_filled_in(form, typed))
        if form.method == "POST":
            buttons = [((one.get("name"), one.get("value")),) for one in form.xpath(".//button[@name]")]
            yield from (
                _probe("POST", form.action)._replace(form=fields + button) for button in buttons or [()]
            )
        elif with_links:
            yield from (
                _probe("GET", form.action)._replace(query=(field,))
                for field in fields
                if field[1] in typed.values()
            )


def _probe(method, address):
    parts = urlsplit(address)
    return Probe(method, parts.path.removeprefix(_ROOT), tuple(sorted(parse_qsl(parts.query))))


def _filled_in(form, typed):
    """Ticks every box, and enters something in every empty field for which there is something to type."""
    for field in form.xpath(".//*[self::input or self::textarea or self::select][@name != 'csrf']"):
        is_box = field.get("type") == "checkbox"
        value = field.get("value", "on") if is_box else field.value
        if field.tag == "select" and typed.get(field.name) in field.value_options:
            value = typed[field.name]
        yield field.name, value or typed.get(field.name, "")
