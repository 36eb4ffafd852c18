"""A catalogue of any size, written without the locator."""

import numpy as np

from shakepick.central.catalogue import database, stations
from support.networks import CENTRE

DAY_NS = 86_400 * 10**9
_CAVEATS = ("", "", "", "wide_gap", "few_picks wide_gap", "large_error")


def write_sequence(connection, count, end_ns, listed=(), centre=CENTRE, days=30):
    """Events `e0`, `e1` and so on, with a P and an S at each listed station. A tenth have no magnitude."""
    random = np.random.default_rng(count)
    columns = (
        np.sort(end_ns - random.integers(1, days * DAY_NS // 1000, count) * 1000),
        random.normal(centre[0], 0.08, count).round(5),
        (random.normal(centre[1], 0.1, count).round(5) + 180) % 360 - 180,
        random.uniform(1, 25, count).round(1),
        random.choice(_CAVEATS, count),
        np.where(random.random(count) < 0.1, None, (0.5 + random.exponential(0.45, count)).round(2)),
    )
    with database.transaction(connection):
        stations.replace_listed(connection, listed)
        connection.executemany(
            """INSERT INTO events (
                id, time_ns, latitude, longitude, depth_km, caveats, magnitude, magnitude_error,
                magnitude_station_count, magnitude_is_lower_bound, revision, published_revision, withdrawn,
                time_error_s, horizontal_error_km, horizontal_error_minor_km, horizontal_error_azimuth_deg,
                depth_error_km, rms_s, azimuthal_gap_deg, pick_count, station_count, score
            ) VALUES (
                'e' || ?, ?, ?, ?, ?, ?, ?, 0.2, 4, 0, 1, 1, 0, 0.1, 1, 0.5, 30, 2, 0.05, 90, 8, 4, 20
            )""",
            zip(range(count), *(column.tolist() for column in columns), strict=True),
        )
        pairs = "FROM events CROSS JOIN stations CROSS JOIN (SELECT 'P' AS phase UNION SELECT 'S')"
        pick_id = "time_ns || stations.id || phase"
        connection.execute(
            "INSERT INTO picks "
            "(id, station_id, progress, network, station, location, channel, phase, time_ns) "
            f"SELECT {pick_id}, stations.id, 'done', 'XX', substr(stations.id, 4), '00', 'EHZ', phase, "
            f"time_ns + 2000000000 * (1 + (phase = 'S')) {pairs}"
        )
        connection.execute(
            f"INSERT INTO arrivals SELECT {pick_id}, events.id, time_ns / 1000 % 200 / 1000.0 - 0.1, "
            f"10, 90, 1, 0 {pairs}"
        )
