"""The catalogue's tables, as the steps that lead from an empty file to today's layout.

To change the layout, append a step, and never edit one that has been released. A step that only adds tables,
indexes, and columns that may be left out keeps FORMAT as it is, so that an upgrade can be rolled back:
earlier releases go on using the file. Any other step must raise FORMAT, which makes them refuse it.
"""

from __future__ import annotations

import sqlite3

APPLICATION_ID = 0x53504B43  # "SPKC"
FORMAT = 1  # in PRAGMA user_version

_PICKS_AND_EVENTS = f"""
CREATE TABLE picks (
    id TEXT NOT NULL UNIQUE, station_id TEXT NOT NULL, progress TEXT NOT NULL,
    network TEXT NOT NULL, station TEXT NOT NULL, location TEXT NOT NULL, channel TEXT NOT NULL,
    phase TEXT NOT NULL, time_ns INTEGER NOT NULL, probability REAL, uncertainty_s REAL, polarity TEXT,
    amplitude_counts REAL, snr_db REAL, model TEXT, clock_synced INTEGER, branch TEXT
);
CREATE INDEX picks_by_time ON picks (time_ns);
CREATE INDEX picks_not_done ON picks (progress) WHERE progress != 'done';

CREATE TABLE events (
    id TEXT PRIMARY KEY, revision INTEGER NOT NULL, published_revision INTEGER NOT NULL DEFAULT 0,
    withdrawn INTEGER NOT NULL, time_ns INTEGER NOT NULL, latitude REAL NOT NULL, longitude REAL NOT NULL,
    depth_km REAL NOT NULL, time_error_s REAL NOT NULL, horizontal_error_km REAL NOT NULL,
    horizontal_error_minor_km REAL NOT NULL, horizontal_error_azimuth_deg REAL NOT NULL,
    depth_error_km REAL NOT NULL, rms_s REAL NOT NULL, azimuthal_gap_deg REAL NOT NULL,
    pick_count INTEGER NOT NULL, station_count INTEGER NOT NULL, score REAL NOT NULL, caveats TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (time_ns);
CREATE INDEX events_unpublished ON events (time_ns) WHERE published_revision < revision;

CREATE TABLE arrivals (
    pick_id TEXT PRIMARY KEY REFERENCES picks (id), event_id TEXT NOT NULL REFERENCES events (id),
    residual_s REAL NOT NULL, distance_km REAL NOT NULL, azimuth_deg REAL NOT NULL, weight REAL NOT NULL
);
CREATE INDEX arrivals_by_event ON arrivals (event_id);

CREATE TABLE stations (
    id TEXT PRIMARY KEY, latitude REAL, longitude REAL, elevation_m REAL,
    status TEXT, status_heard_ns INTEGER,
    pick_count INTEGER NOT NULL DEFAULT 0, last_pick_ns INTEGER,
    pick_heard_ns INTEGER, pick_clock_synced INTEGER
);
CREATE TABLE counts (name TEXT PRIMARY KEY, count INTEGER NOT NULL);
PRAGMA application_id = {APPLICATION_ID};
"""

_DISTANT_ARRIVALS_AND_DELAYS = """
CREATE TABLE distant (
    id TEXT PRIMARY KEY, revision INTEGER NOT NULL, published_revision INTEGER NOT NULL DEFAULT 0,
    offered_ns INTEGER, withdrawn INTEGER NOT NULL, time_ns INTEGER NOT NULL,
    back_azimuth_deg REAL NOT NULL, slowness_s_per_km REAL NOT NULL, time_error_s REAL NOT NULL,
    back_azimuth_error_deg REAL NOT NULL, slowness_error_s_per_km REAL NOT NULL, rms_s REAL NOT NULL,
    pick_count INTEGER NOT NULL, station_count INTEGER NOT NULL, score REAL NOT NULL
);
CREATE INDEX distant_by_time ON distant (time_ns);
CREATE INDEX distant_unpublished ON distant (time_ns) WHERE published_revision < revision;

CREATE TABLE distant_picks (
    pick_id TEXT PRIMARY KEY REFERENCES picks (id), distant_id TEXT NOT NULL REFERENCES distant (id),
    residual_s REAL NOT NULL
);
CREATE INDEX distant_picks_by_arrival ON distant_picks (distant_id);

CREATE TABLE timings (
    station_id TEXT NOT NULL, phase TEXT NOT NULL, event_id TEXT NOT NULL REFERENCES events (id),
    time_ns INTEGER NOT NULL, delay_s REAL NOT NULL, error_s REAL NOT NULL
);
CREATE INDEX timings_by_station ON timings (station_id, time_ns);
CREATE INDEX timings_by_event ON timings (event_id);

CREATE TABLE delays (
    station_id TEXT PRIMARY KEY, p_s REAL NOT NULL, s_s REAL NOT NULL,
    event_count INTEGER NOT NULL, is_mistimed INTEGER NOT NULL
);
ALTER TABLE arrivals ADD COLUMN correction_s REAL NOT NULL DEFAULT 0;
ALTER TABLE stations ADD COLUMN excess_pick_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE stations ADD COLUMN last_excess_ns INTEGER;
"""

_MAGNITUDES = """
ALTER TABLE events ADD COLUMN magnitude REAL;
ALTER TABLE events ADD COLUMN magnitude_error REAL;
ALTER TABLE events ADD COLUMN magnitude_station_count INTEGER;
ALTER TABLE events ADD COLUMN magnitude_is_lower_bound INTEGER;
ALTER TABLE events ADD COLUMN sizing_requests INTEGER NOT NULL DEFAULT 0;
ALTER TABLE events ADD COLUMN measured_until_ns INTEGER;
CREATE INDEX events_to_size ON events (time_ns) WHERE sizing_requests > 0;

CREATE TABLE station_magnitudes (
    event_id TEXT NOT NULL REFERENCES events (id), network TEXT NOT NULL, station TEXT NOT NULL,
    magnitude REAL NOT NULL, status TEXT NOT NULL, weight REAL NOT NULL,
    hypocentral_distance_km REAL NOT NULL, correction REAL NOT NULL, amplitudes TEXT NOT NULL
);
CREATE INDEX station_magnitudes_by_event ON station_magnitudes (event_id);
"""

# It rises at every revision, even if the clock does not, so a reader can ask for all that is new to it.
_NOTE_UPDATE = """BEGIN UPDATE events SET updated_ns = max(
    CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER) * 1000000,
    (SELECT max(updated_ns) + 1 FROM events)
) WHERE id = NEW.id; END"""

_REVIEWS_AND_HISTORY = f"""
ALTER TABLE events ADD COLUMN review TEXT;
CREATE INDEX events_false ON events (id) WHERE review = 'false';
CREATE INDEX events_by_magnitude ON events (magnitude, time_ns, caveats, review, withdrawn);
CREATE INDEX events_by_depth ON events (depth_km, time_ns, caveats, review, withdrawn, magnitude);
CREATE TABLE false_picks (pick_id TEXT PRIMARY KEY, event_id TEXT NOT NULL REFERENCES events (id));

ALTER TABLE events ADD COLUMN updated_ns INTEGER NOT NULL DEFAULT 0;
UPDATE events SET updated_ns = min(time_ns, strftime('%s', 'now') * 1000000000 - 1000000000) + rowid;
CREATE INDEX events_by_update ON events (updated_ns);
CREATE TRIGGER event_added AFTER INSERT ON events {_NOTE_UPDATE};
CREATE TRIGGER event_revised AFTER UPDATE OF revision ON events {_NOTE_UPDATE};

CREATE INDEX picks_by_station ON picks (station_id, time_ns);
CREATE TABLE station_hours (
    station_id TEXT NOT NULL, hour_ns INTEGER NOT NULL, reading_count INTEGER NOT NULL,
    pick_rate_sum REAL NOT NULL, noise_count INTEGER NOT NULL, noise_sum REAL NOT NULL,
    PRIMARY KEY (station_id, hour_ns)
) WITHOUT ROWID;
CREATE TABLE outages (
    station_id TEXT NOT NULL, start_ns INTEGER NOT NULL, end_ns INTEGER, reason TEXT NOT NULL
);
CREATE INDEX outages_by_station ON outages (station_id, start_ns);
"""

STEPS = (_PICKS_AND_EVENTS, _DISTANT_ARRIVALS_AND_DELAYS, _MAGNITUDES, _REVIEWS_AND_HISTORY)


def file_format(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def version(connection: sqlite3.Connection) -> int:
    """The number of steps taken. Release 0.1.0 took the first, and did not note it."""
    if connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'layout'").fetchone():
        return connection.execute("SELECT steps FROM layout").fetchone()[0]
    return min(file_format(connection), 1)


def migrate(connection: sqlite3.Connection) -> None:
    """Takes the steps that are missing: all of them, or none if one fails."""
    if missing := STEPS[version(connection) :]:
        with connection:
            connection.executescript(
                f"BEGIN IMMEDIATE; {''.join(missing)} DROP TABLE IF EXISTS layout; "
                f"CREATE TABLE layout (steps INTEGER NOT NULL); INSERT INTO layout VALUES ({len(STEPS)}); "
                f"PRAGMA user_version = {FORMAT};"
            )
