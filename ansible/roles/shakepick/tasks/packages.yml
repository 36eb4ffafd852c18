---
# Takes shakepick_packages. A script, as Ansible's apt module must itself install python3-apt first.
- name: Get the Debian packages that are missing, and start nothing
  ansible.builtin.script:
    cmd: >-
      debian-packages.sh {{ 'check' if shakepick_only_check | default(false) else 'install' }}
      {{ ([shakepick_apt_archive] + shakepick_packages) | map('quote') | join(' ') }}
  register: shakepick_apt
  changed_when: "'installed' in shakepick_apt.stdout_lines"
  when: shakepick_packages | difference(shakepick_host.packages) | length > 0
