---
# Takes shakepick_texts (name: content, where @RELEASE@ and @VENV@ stand for those folders) and
# shakepick_files (name: path on the controller). Any change in them makes a new release.
- name: Fetch the broker's CA certificate
  ansible.builtin.slurp:
    src: "{{ shakepick_ca_file }}"
  register: shakepick_ca
  delegate_to: "{{ groups.broker[0] }}"
  run_once: true

- name: Name the release
  ansible.builtin.set_fact:
    shakepick_release: >-
      {{ shakepick_package.version }}-{{ [shakepick_environment, shakepick_ca.content, shakepick_texts]
      | shakepick_fingerprint(shakepick_files.values() | list) }}

- name: Ask whether it is live
  ansible.builtin.command:
    argv: ["{{ shakepick_home }}/release-tool", is-live, "{{ shakepick_release }}"]
  register: shakepick_live
  changed_when: false
  failed_when: false
  check_mode: false

- name: Install the release
  when: shakepick_live.rc != 0
  vars:
    shakepick_folder: "{{ shakepick_home }}/releases/{{ shakepick_release }}"
  block:
    - name: Write its settings, password and unit
      shakepick_release_folder:
        path: "{{ shakepick_folder }}"
        venv: "{{ shakepick_environment }}"
        group: "{{ shakepick_name }}"
        texts: "{{ shakepick_texts | combine({'ca.crt': shakepick_ca.content | b64decode}) }}"

    - name: Send its files
      ansible.builtin.copy:
        src: "{{ item.value }}"
        dest: "{{ shakepick_folder }}/{{ item.key }}"
        mode: "0644"
      loop: "{{ shakepick_files | dict2items }}"
      loop_control:
        label: "{{ item.key }}"
      diff: false

    # Asynchronous, so that the host finishes or goes back by itself even if the link drops.
    - name: Check it, switch to it, and go back if it does not come up
      ansible.builtin.command:
        argv: ["{{ shakepick_home }}/release-tool", switch, "{{ shakepick_release }}", "{{ shakepick_settle_s }}"]
      register: shakepick_switch
      async: "{{ 4 * shakepick_start_timeout_s | int + shakepick_settle_s | int + 900 }}"
      poll: 3
      changed_when: true
      when: not ansible_check_mode

    - name: Show what is left to mend
      ansible.builtin.debug:
        msg: "{{ shakepick_advice }}"
      vars:
        shakepick_advice: "{{ shakepick_switch.stdout_lines | default([]) | select('match', 'warning|failed') | list }}"
      when: shakepick_advice | length > 0
