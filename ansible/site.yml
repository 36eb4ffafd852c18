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

# Only an upgrade that fails its trial stops the rollout. Any other failure is kept for the end, since Ansible
# gives up when a whole batch has failed, and a batch may be one station.
- name: Set up the stations in batches
  hosts: stations:&fit_stations  # in the inventory's order: fit_stations is in the order of their answers
  become: true
  gather_facts: false
  serial: "{{ shakepick_batches | default([1, '25%']) }}"
  max_fail_percentage: 0
  ignore_unreachable: true
  tasks:
    - name: Set up the station, or note why not
      block:
        - name: Set up the station
          ansible.builtin.import_role:
            name: station

        - name: Notice a link that has dropped
          ansible.builtin.assert:
            that: shakepick_switch is not unreachable
            fail_msg: The link dropped.
            quiet: true
      rescue:
        - name: Stop the rollout of an upgrade that had to go back
          ansible.builtin.fail:
            msg: The new release failed its trial here, so the stations after this one keep the old release.
          when: ansible_failed_result.cmd is defined and ansible_failed_result.rc | default(0) == 3

        - name: Go on without the station
          ansible.builtin.set_fact:
            station_failed_task: "{{ ansible_failed_task.name }}"

- name: Name the stations that were left out
  hosts: fit_stations
  gather_facts: false
  tasks:
    - name: Fail for a station that could not be set up
      ansible.builtin.fail:
        msg: "This station was left out. See above, at: {{ station_failed_task }}"
      when: station_failed_task is defined
