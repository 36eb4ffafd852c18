"""How long picks stop when nodes of the manual's NATS cluster fail, and whether any is lost.

One station makes 20 picks a second. Exits with an error unless the locator stores them all.
"""

import argparse
import signal
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.central import LocatorProcess
from support.nats import STATION, Cluster, Station, wait_until_stored
from support.networks import network
from support.spooling import open_spool

OUTAGE_S = 15


def fail_nodes(cluster: Cluster, locator: LocatorProcess, station: Station) -> None:
    def report(failure: str) -> None:
        started_s = time.monotonic()
        wait_until_stored(locator, station.made + 1)
        print(f"{failure}: the locator has caught up after {time.monotonic() - started_s:.0f} s", flush=True)

    def mend() -> None:
        cluster.mend()
        wait_until_stored(locator, station.made + 20)

    mend()
    for node in cluster.nodes:
        node.kill()
        report(f"{node.name} killed")
        mend()
    for node in cluster.nodes:
        node.process.send_signal(signal.SIGSTOP)
        report(f"{node.name} frozen")
        node.kill()
        mend()
    for count in (2, 3):
        for node in cluster.nodes[:count]:
            node.kill()
        time.sleep(OUTAGE_S)
        for node in cluster.nodes[:count]:
            node.start()
        report(f"{count} nodes killed, and started {OUTAGE_S} s later")
        mend()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as name, Cluster(Path(name)) as cluster:
        locator = LocatorProcess(Path(name), cluster.url, network(3), *cluster.flags("central"))
        with locator, open_spool(Path(name)) as spool:
            station = Station(spool, cluster.broker(STATION))
            station.publisher.start()
            with station.picking():
                fail_nodes(cluster, locator, station)
            wait_until_stored(locator, station.made)
            print(f"{locator.counts['picks']} of {station.made} picks are stored")
            station.publisher.finish(1)


if __name__ == "__main__":
    main()
