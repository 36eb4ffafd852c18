---
argument_specs:
  main:
    short_description: What the station, broker and central roles share
    options:
      shakepick_broker_address:
        description: The name or address at which stations reach the broker.
        type: str
      shakepick_broker_port:
        description: The broker's TLS port.
        type: int
      shakepick_wheel:
        description: A wheel on the controller, to install in place of one built from this checkout.
        type: str
      shakepick_python:
        description: The host's Python for the virtual environment.
        type: str
      shakepick_apt_archive:
        description: The sources.list line to use where a host's own sources lack a package.
        type: str
      shakepick_start_timeout_s:
        description: How long a new release may take to start, and then to reach the broker.
        type: int
      shakepick_settle_s:
        description: How long a new release must then stay up.
        type: int
