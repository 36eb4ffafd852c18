---
- name: Prepare the wheel
  ansible.builtin.import_tasks: package.yml

- name: Install what it needs from Debian
  ansible.builtin.import_tasks: packages.yml

- name: Install it in a virtual environment
  ansible.builtin.import_tasks: environment.yml

- name: Release it
  ansible.builtin.import_tasks: release.yml
