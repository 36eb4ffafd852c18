---
- name: Restart the broker
  ansible.builtin.systemd_service:
    name: shakepick-broker
    state: restarted
    daemon_reload: true

- name: Reload the broker
  ansible.builtin.systemd_service:
    name: shakepick-broker
    state: reloaded
