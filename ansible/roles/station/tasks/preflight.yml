---
- name: Check the inventory and look at the station
  ansible.builtin.import_role:
    name: shakepick
  when: shakepick_host is not defined

- name: Judge the station's platform
  ansible.builtin.import_tasks: platform.yml

- name: Refuse a station that lacks space, wheels or its model
  ansible.builtin.assert:
    that: not station_lacks
    fail_msg: "{{ station_lacks }}"
    quiet: true
  vars:
    station_lacks: >-
      {% if shakepick_host.free_mb < station_min_free_mb | int -%}
      Only {{ shakepick_host.free_mb }} MB are free, and {{ station_min_free_mb }} MB are needed: free some space.
      {% elif station_wheel_folder and station_found_wheels.missing -%}
      {{ station_wheel_path }} has no wheel of {{ station_found_wheels.missing | join(', ') }} for Python
      {{ shakepick_host.python }} on {{ shakepick_host.architecture }}: run wheels.yml to fill it.
      {% elif station_model_files.values() | reject('file') | list -%}
      The controller has no {{ station_model_files.values() | reject('file') | join(' and no ') }}:
      station_model must be a .tflite file with its card beside it.
      {% endif %}

- name: Refuse a station that cannot get its Debian packages
  ansible.builtin.import_role:
    name: shakepick
    tasks_from: packages
  vars:
    shakepick_packages: "{{ station_packages }}"
    shakepick_only_check: true
  when: shakepick_host.packages is defined

- name: Note that the preflight has passed
  ansible.builtin.set_fact:
    station_is_fit: true
