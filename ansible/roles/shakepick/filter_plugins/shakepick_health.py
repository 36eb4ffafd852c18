"""The fleet's health as one table: what each host says of itself, and what the locator hears of it."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Report = Mapping[str, Any]


class Row(NamedTuple):
    host: str
    service: str
    release: str
    verdict: str
    notes: list[str]


def health_report(hostvars: Mapping[str, Report], hosts: Sequence[str]) -> dict[str, Any]:
    answers = {host: _answer(hostvars[host]["shakepick_health"]) for host in hosts}
    heard = {
        station["id"]: station
        for answer in answers.values()
        for station in (answer or {}).get("central", {}).get("stations", [])
    }
    rows = [row for host in hosts for row in _rows(host, hostvars[host], answers[host], heard)]
    return {"is_healthy": all(row.verdict in ("ok", "warning") for row in rows), "table": _table(rows)}


def _answer(result: Report) -> Report | None:
    found = re.search("^{.*}", result.get("stdout") or "", re.MULTILINE)
    return json.loads(found[0]) if found else None


def _rows(host: str, variables: Report, answer: Report | None, heard: Mapping[str, Report]) -> Iterator[Row]:
    station_id = variables.get("station_id")
    hearsay = _hearsay(heard.get(str(station_id)))
    if answer is None:
        yield Row(host, station_id or "-", "-", "UNREACHABLE", hearsay)
        return
    for service, report in sorted(answer.items()):
        findings = [check for check in report.get("checks", []) if check["result"] != "ok"]
        notes = [f"{check['check']}: {check['detail']}" for check in findings]
        if report["restarts"]:
            notes.append(f"systemd has restarted it {report['restarts']} times: see its journal")
        is_down = report["state"] != "active"
        if is_down:
            notes.insert(0, f"the service is {report['state']}")
        has_failed = is_down or any(check["result"] == "failed" for check in findings)
        if service == "station" and heard.get(str(station_id), {}).get("problems"):
            notes += hearsay
        verdict = "FAILED" if has_failed else "warning" if notes else "ok"
        name = str(station_id) if service == "station" else service
        yield Row(host, name, report["release"] or "-", verdict, notes)


def _hearsay(station: Report | None) -> list[str]:
    if station is None:
        return []
    return [f"the locator says: {', '.join(station['problems']) or 'working'}"]


def _table(rows: Sequence[Row]) -> str:
    rows = [Row("HOST", "SERVICE", "RELEASE", "HEALTH", []), *rows]
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = []
    for row in rows:
        lines.append("  ".join([*map(str.ljust, row[:3], widths), row.verdict]))
        lines += [f"    {note}" for note in row.notes]
    return "\n".join(lines) + "\n"


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"shakepick_health_report": health_report}
