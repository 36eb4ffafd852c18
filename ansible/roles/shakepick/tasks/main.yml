---
- name: Check the inventory
  ansible.builtin.assert:
    that: not shakepick_problems
    fail_msg: "{{ shakepick_problems }}"
    quiet: true
  vars:
    shakepick_problems: "{{ hostvars | shakepick_inventory_problems(groups, shakepick_secret | default('')) }}"
  run_once: true

- name: Look at the host
  ansible.builtin.import_tasks: probe.yml
