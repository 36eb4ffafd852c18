---
- name: Refuse a platform on which no runtime works
  ansible.builtin.assert:
    that: not station_refusal
    fail_msg: "{{ station_refusal }}"
    quiet: true
  vars:
    station_refusal: "{{ shakepick_host | station_refusal(shakepick_python) }}"
