---
# shakepick_service is station, central or broker. It names the unit, the user and the folders.
shakepick_name: shakepick-{{ shakepick_service }}
shakepick_home: /opt/shakepick/{{ shakepick_service }}
shakepick_state_dir: /var/lib/{{ shakepick_name }}

shakepick_ca_file: /etc/shakepick-broker/ca.crt
shakepick_broker_url: >-
  mqtts://{{ '[' ~ shakepick_broker_address ~ ']' if ':' in shakepick_broker_address else shakepick_broker_address
  }}:{{ shakepick_broker_port }}
shakepick_central_user: central
shakepick_central_password: "{{ shakepick_secret | shakepick_password(shakepick_central_user) }}"

# The last pip for Python 3.7. It runs from its wheel, so hosts need neither pip nor python3-venv.
shakepick_pip_version: "24.0"

shakepick_environment_id: >-
  {{ [shakepick_package.digest, shakepick_host.python, shakepick_host.architecture, shakepick_requirements,
      shakepick_system_packages] | shakepick_fingerprint }}
shakepick_environment: "{{ shakepick_home }}/environments/{{ shakepick_package.version }}-{{ shakepick_environment_id }}"

# Only what systemd 241, Buster's, knows. The clock calls stay open, as the station reads whether the clock
# is synchronised; with no capabilities it cannot set it.
shakepick_hardening: |-
  NoNewPrivileges=yes
  CapabilityBoundingSet=
  ProtectSystem=strict
  ProtectHome=yes
  PrivateTmp=yes
  ProtectKernelTunables=yes
  ProtectKernelModules=yes
  ProtectControlGroups=yes
  RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
  RestrictNamespaces=yes
  RestrictRealtime=yes
  LockPersonality=yes
  SystemCallArchitectures=native
  SystemCallFilter=~@cpu-emulation @debug @module @mount @obsolete @raw-io @reboot @swap
  SystemCallErrorNumber=EPERM
  UMask=0027
