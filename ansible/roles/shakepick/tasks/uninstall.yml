---
- name: Look for the unit
  ansible.builtin.stat:
    path: /etc/systemd/system/{{ shakepick_name }}.service
  register: shakepick_unit

- name: Stop and disable the service
  ansible.builtin.systemd_service:
    name: "{{ shakepick_name }}"
    state: stopped
    enabled: false
  when: shakepick_unit.stat.exists

- name: Remove the unit and the program, and with shakepick_purge the data too
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop: >-
    {{ ['/etc/systemd/system/' ~ shakepick_name ~ '.service', shakepick_home]
    + ([shakepick_state_dir, '/etc/' ~ shakepick_name] if shakepick_purge | bool else []) }}

- name: Let systemd forget the unit
  ansible.builtin.systemd_service:
    daemon_reload: true
  when: shakepick_unit.stat.exists

- name: Remove the services' common folder, once it is empty
  ansible.builtin.command:
    cmd: rmdir /opt/shakepick
    removes: /opt/shakepick
  register: shakepick_rmdir
  changed_when: shakepick_rmdir.rc == 0 and shakepick_rmdir.start is string
  failed_when: false

# Data that are kept still need their owner.
- name: Remove the service's user
  ansible.builtin.user:
    name: "{{ shakepick_name }}"
    state: absent
  when: shakepick_purge | bool
