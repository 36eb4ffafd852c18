---
- name: Report the fleet's health
  hosts: broker:central:stations
  become: true
  gather_facts: false
  ignore_unreachable: true
  tasks:
    - name: Examine every host, and print one table
      ansible.builtin.import_role:
        name: shakepick
        tasks_from: health
