---
- name: Remove the stations
  hosts: stations
  become: true
  gather_facts: false
  tasks:
    - name: Remove the station
      ansible.builtin.import_role:
        name: shakepick
        tasks_from: uninstall
      vars:
        shakepick_service: station

- name: Remove the locator
  hosts: central
  become: true
  gather_facts: false
  tasks:
    - name: Remove the locator
      ansible.builtin.import_role:
        name: shakepick
        tasks_from: uninstall
      vars:
        shakepick_service: central

- name: Remove the broker
  hosts: broker
  become: true
  gather_facts: false
  tasks:
    - name: Remove the broker
      ansible.builtin.import_role:
        name: shakepick
        tasks_from: uninstall
      vars:
        shakepick_service: broker
