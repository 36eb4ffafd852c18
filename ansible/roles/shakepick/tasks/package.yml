---
- name: Build the shakepick wheel on the controller
  ansible.builtin.command:
    argv:
      - "{{ ansible_playbook_python }}"
      - "{{ role_path }}/files/controller_wheels.py"
      - --cache={{ shakepick_cache }}
      - --source={{ shakepick_wheel or role_path ~ '/../../..' }}
      - --pip-version={{ shakepick_pip_version }}
      - --wheel-folder={{ shakepick_wheel_folder | default('') }}
  register: shakepick_built
  changed_when: false
  check_mode: false
  delegate_to: localhost
  run_once: true
  vars:
    ansible_become: false
    ansible_python_interpreter: "{{ ansible_playbook_python }}"

- name: Note the wheel
  ansible.builtin.set_fact:
    shakepick_package: "{{ shakepick_built.stdout | from_json }}"
