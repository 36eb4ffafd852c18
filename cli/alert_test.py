"""`shakepick alert-test`: a test alert to each URL of an alerts file."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..central.errors import CentralError
from . import locator_options
from .central import add_public_url_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the file that `central --alerts` is given")
    parser.add_argument("--only", metavar="NAME", help="try the alert of this name alone")
    parser.add_argument("--check", action="store_true", help="say who would hear of what, and send nothing")
    add_public_url_argument(parser)


def run(args: argparse.Namespace) -> int:
    locator_options.require_python()
    from ..central.alerts.file import read_alerts
    from ..central.alerts.recipient import DeliveryError
    from ..central.alerts.wording import Wording

    every = read_alerts(args.file)
    chosen = [each for each in every if args.only is None or each.is_named(args.only)]
    if not chosen:
        names = "; ".join(each.recipient.name for each in every)
        raise CentralError(f"{args.file} has no alert of that name. It has: {names}")
    failure_count = 0
    for subscription in chosen:
        if args.check:
            _say(subscription)
            continue
        try:
            subscription.recipient.send(Wording(args.public_url).trial(subscription.wishes))
            _say(f"sent to {subscription.recipient}")
        except DeliveryError as error:
            _say(error)
            failure_count += 1
    if failure_count:
        raise CentralError(f"{failure_count} of {len(chosen)} test alerts were not sent")
    return 0


def _say(line: object) -> None:
    """A name may have letters that the terminal lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(line).encode(encoding, "replace").decode(encoding), flush=True)
