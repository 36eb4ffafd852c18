---
# A shell script, so that a host whose Python is too old for Ansible still gets a clear refusal.
- name: Ask the host what it is
  ansible.builtin.script:
    cmd: probe.sh {{ shakepick_python | quote }}
  register: shakepick_probe
  changed_when: false
  check_mode: false

- name: Note what the host is
  ansible.builtin.set_fact:
    shakepick_host: "{{ shakepick_probe.stdout | regex_search('{.*}') | from_json }}"
