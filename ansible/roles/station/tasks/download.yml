---
- name: Look at the station
  ansible.builtin.import_role:
    name: shakepick
    tasks_from: probe

- name: Judge the station's platform
  ansible.builtin.import_tasks: platform.yml

- name: Check that there is a folder to fill
  ansible.builtin.assert:
    that: ansible_play_hosts | map('extract', hostvars) | selectattr('station_wheel_folder', 'defined') | list | length > 0
    fail_msg: No station has station_wheel_folder set. Set it to a folder on the controller.
    quiet: true
  run_once: true

- name: Download the wheels that the folder lacks
  ansible.builtin.command:
    argv: >-
      {{ [ansible_playbook_python, '-m', 'pip', 'download', '--no-deps', '--only-binary=:all:',
      '--dest=' ~ station_wheel_path, '--python-version=' ~ shakepick_host.python]
      + station_wheel_tags.platforms | map('regex_replace', '^', '--platform=') | list + station_missing }}
  vars:
    station_missing: >-
      {{ ((station_requirements + ['pip==' ~ shakepick_pip_version])
      | station_find_wheels(station_wheel_path, station_wheel_tags)).missing }}
    ansible_become: false
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
  when: station_wheel_folder | length > 0 and station_missing | length > 0
  changed_when: true
  delegate_to: localhost
  throttle: 1
