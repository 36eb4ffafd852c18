"""What install.sh runs. It needs only Python 3.7's own library."""

from __future__ import annotations

import os
import sys

from roles import CHECKOUT, InstallError

sys.path.append(str(CHECKOUT))  # for the station's own flags


def main() -> int:
    from installation import Installation
    from request import parse_arguments

    args = parse_arguments()
    try:
        if os.geteuid():
            raise InstallError("installing a service needs root: run it with sudo")
        os.umask(0o022)
        os.environ["PATH"] += ":/usr/sbin:/sbin"
        if args.uninstall:
            Installation().uninstall()
        else:
            Installation().install(args)
    except (InstallError, OSError) as error:
        print(f"install.sh: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


sys.exit(main())
