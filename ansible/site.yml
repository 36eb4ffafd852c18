---
- name: Set up the broker
  hosts: broker
  become: true
  gather_facts: false
  roles: [broker]

- name: Set up the locator
  hosts: central
  become: true
  gather_facts: false
  roles: [central]

# A station that is unreachable or unfit drops out here, and so does not hold up the others.
- name: Find the stations that can be set up
  hosts: stations
  become: true
  gather_facts: false
  tasks:
    - name: Run the preflight
      ansible.builtin.import_role:
        name: station
        tasks_from: preflight

    - name: Enter the station for the rollout
      ansible.builtin.group_by:
        key: fit_stations
      changed_when: false

- name: Set up the stations in batches, and stop at the first failure
  hosts: fit_stations
  become: true
  gather_facts: false
  serial: "{{ shakepick_batches | default([1, '25%']) }}"
  max_fail_percentage: 0
  roles: [station]
