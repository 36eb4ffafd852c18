---
- name: Fill station_wheel_folder on the controller, for stations that have no internet
  hosts: stations
  become: true
  gather_facts: false
  tasks:
    - name: Download the wheels that fit each station
      ansible.builtin.import_role:
        name: station
        tasks_from: download
