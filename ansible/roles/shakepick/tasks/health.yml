---
- name: Ask each host how its services are
  ansible.builtin.script:
    cmd: health.py {{ shakepick_services | join(' ') }}
    executable: "{{ shakepick_python }}"
  vars:
    shakepick_services: "{{ group_names | intersect(['broker', 'central', 'stations']) | map('regex_replace', 's$', '') }}"
  register: shakepick_health
  changed_when: false
  failed_when: false
  check_mode: false

- name: Print the table, and fail if anything has
  ansible.builtin.assert:
    that: shakepick_report.is_healthy
    success_msg: "{{ shakepick_report.table }}"
    fail_msg: "{{ shakepick_report.table }}"
  vars:
    shakepick_report: "{{ hostvars | shakepick_health_report(ansible_play_hosts_all) }}"
  run_once: true
