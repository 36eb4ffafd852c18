---
shakepick_broker_address: "{{ hostvars[groups.broker[0]].ansible_host | default(groups.broker[0]) }}"
shakepick_broker_port: 8883
shakepick_wheel: ""
shakepick_python: /usr/bin/python3
shakepick_apt_archive: ""
shakepick_start_timeout_s: 120
shakepick_settle_s: 20
shakepick_purge: false
shakepick_cache: "{{ lookup('ansible.builtin.env', 'XDG_CACHE_HOME') or '~/.cache' | expanduser }}/shakepick/ansible"
