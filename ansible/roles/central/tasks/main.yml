---
- name: Check the inventory and look at the host
  ansible.builtin.import_role:
    name: shakepick

- name: Refuse a host on which the locator cannot work
  ansible.builtin.assert:
    that: not central_refusal
    fail_msg: "{{ central_refusal }}"
    quiet: true
  vars:
    central_refusal: >-
      {% if shakepick_host.architecture not in ['amd64', 'arm64']
            or (shakepick_host.python or '0') is version('3.10', '<') or shakepick_host.systemd < 241 -%}
      The locator needs a 64-bit system with systemd and Python 3.10 or later, such as Debian 12.
      {%- elif shakepick_host.free_mb < central_min_free_mb | int -%}
      Only {{ shakepick_host.free_mb }} MB are free, and {{ central_min_free_mb }} MB are needed: free some space.
      {%- elif central_velocity_file and central_velocity_file | expanduser is not file -%}
      The controller has no {{ central_velocity_file }}: check central_velocity_file.
      {%- elif central_response_paths | reject('file') | list -%}
      The controller has no {{ central_response_paths | reject('file') | join(', ') }}: check central_response_files.
      {%- elif central_alerts and (central_alerts is not iterable or central_alerts | reject('mapping') | list) -%}
      central_alerts must be a list, each of whose entries has a url: see docs/hub.md#alerts.
      {%- elif central_operator_password and (central_operator_password | string | length < 8
            or central_operator_password == 'change-me') -%}
      Give central_operator_password a password of your own, of 8 characters or more.
      {%- elif central_public_url and central_public_url is not match('https?://[][A-Za-z0-9._~:/-]+$') -%}
      central_public_url must be like https://quakes.example.org/, with no login, space, %, ? or #.
      {%- endif %}

- name: Install the locator
  ansible.builtin.import_role:
    name: shakepick
    tasks_from: deploy
  vars:
    shakepick_service: central
    shakepick_packages: "{{ central_packages }}"
    shakepick_system_packages: false
    shakepick_requirements: ["@WHEEL@[central]"]
    shakepick_pip_options: [--prefer-binary]
    shakepick_wheels: []
    shakepick_imports: flask, pyproj, scipy.spatial, waitress
    shakepick_files: "{{ central_files }}"
    shakepick_texts: "{{ central_texts | combine(central_secret_texts) }}"
