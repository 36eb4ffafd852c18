"""The flags that every command with a broker shares."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..edge.broker import Broker


def add_broker_arguments(parser: argparse.ArgumentParser, *, required: bool = False) -> None:
    group = parser.add_argument_group("broker")
    group.add_argument(
        "--broker",
        metavar="URL",
        required=required,
        help="mqtt://HOST[:PORT] or mqtts://HOST[:PORT]; for a cluster, several with commas between them",
    )
    group.add_argument("--username", metavar="NAME", help="the user to log in as")
    for flag, summary in (
        ("--password-file", "a file that holds the password"),
        ("--ca-file", "the certificate of a private CA (default: the system's CAs)"),
        ("--cert-file", "a client certificate"),
        ("--key-file", "the client certificate's key"),
    ):
        group.add_argument(flag, type=Path, metavar="FILE", help=summary)


def broker_from_arguments(args: argparse.Namespace) -> Broker:
    from ..edge.broker import Broker

    return Broker.from_url(
        args.broker,
        username=args.username,
        password_file=args.password_file,
        ca_file=args.ca_file,
        cert_file=args.cert_file,
        key_file=args.key_file,
    )
