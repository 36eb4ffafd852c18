---
# Takes shakepick_requirements, shakepick_system_packages, shakepick_pip_options, shakepick_wheels
# and shakepick_imports.
- name: Create the service's user
  ansible.builtin.user:
    name: "{{ shakepick_name }}"
    system: true
    home: "{{ shakepick_state_dir }}"
    create_home: false
    shell: /usr/sbin/nologin
    groups: "{{ shakepick_groups | default([]) }}"

- name: Create the state folder
  ansible.builtin.file:
    path: "{{ shakepick_state_dir }}"
    state: directory
    owner: "{{ shakepick_name }}"
    group: "{{ shakepick_name }}"
    mode: "0750"

- name: Create the program's folder
  ansible.builtin.file:
    path: "{{ shakepick_home }}/wheels"
    state: directory
    mode: "0755"

- name: Install the release tool
  ansible.builtin.copy:
    src: release-tool.sh
    dest: "{{ shakepick_home }}/release-tool"
    mode: "0755"

- name: Look for this version's virtual environment
  ansible.builtin.stat:
    path: "{{ shakepick_environment }}/complete"
  register: shakepick_complete

- name: Make the virtual environment
  when: not shakepick_complete.stat.exists
  block:
    - name: Send the wheels
      ansible.builtin.copy:
        src: "{{ item }}"
        dest: "{{ shakepick_home }}/wheels/{{ item | basename }}"
        mode: "0644"
      loop: "{{ [shakepick_package.wheel, shakepick_package.pip] + shakepick_wheels }}"
      loop_control:
        label: "{{ item | basename }}"

    - name: Install them
      ansible.builtin.script:
        cmd: >-
          make-environment.sh {{ [shakepick_python, shakepick_environment, shakepick_system_packages | bool | lower,
          shakepick_package.pip | basename, shakepick_package.wheel | basename, shakepick_imports]
          | map('quote') | join(' ') }}
          {{ (shakepick_pip_options + shakepick_requirements) | map('quote') | join(' ') }}
      changed_when: true
