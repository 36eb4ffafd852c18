---
- name: Refuse a platform on which no runtime works
  ansible.builtin.assert:
    that: not station_refusal
    fail_msg: "{{ station_refusal }}"
    quiet: true
  vars:
    station_elsewhere: or run the station on another computer and send it the samples
    station_refusal: >-
      {% if shakepick_host.machine is match('armv[3-6]') -%}
      No TFLite runtime runs on ARMv6 ({{ shakepick_host.machine }}): use a Pi 2 or later, {{ station_elsewhere }}.
      {% elif not station_architecture -%}
      This is not Debian or Raspberry Pi OS on {{ station_architectures | join(', ') }}
      (dpkg says '{{ shakepick_host.architecture }}'): install one of those, {{ station_elsewhere }}.
      {% elif not shakepick_host.python -%}
      There is no {{ shakepick_python }}: install python3, or set shakepick_python.
      {% elif not station_platform -%}
      There is no TFLite wheel for Python {{ shakepick_host.python }} on {{ shakepick_host.architecture }} in this
      role: use Buster, Bullseye, Bookworm or 64-bit Trixie, {{ station_elsewhere }}.
      {% elif (shakepick_host.glibc or '0') is version(station_platform.glibc, '<') -%}
      The wheels for Python {{ shakepick_host.python }} need glibc {{ station_platform.glibc }}, not
      {{ shakepick_host.glibc }}: set shakepick_python to the system's own Python, or upgrade the system.
      {% elif shakepick_host.systemd < 241 -%}
      The service needs a running systemd 241 or later: upgrade the system.
      {% endif %}
