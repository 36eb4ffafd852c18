---
- name: Install the Debian packages that are missing
  when: shakepick_packages | difference(shakepick_host.packages) | length > 0
  block:
    # Old releases have left the mirrors, and the lists at hand may still do.
    - name: Refresh the package lists, where that works
      ansible.builtin.apt:
        update_cache: true
        update_cache_retries: 1
      changed_when: false
      failed_when: false

    - name: Install them, and start nothing
      ansible.builtin.apt:
        name: "{{ shakepick_packages | difference(shakepick_host.packages) }}"
        install_recommends: false
        policy_rc_d: 101
  rescue:
    - name: Say what to install
      ansible.builtin.fail:
        msg: >-
          apt could not install {{ shakepick_packages | join(', ') }}. Mend the host's apt sources (Buster's have
          moved to an archive), or bring the .deb files and install them with `dpkg -i`; then run this again.
